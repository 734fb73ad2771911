// The five transactions (clauses 2.4 to 2.8). Each selects every column that the standard has it
// retrieve, although no screen shows them.
#include <fmt/core.h>

#include <algorithm>

#include "bench/workloads/tpcc/tpcc.h"

namespace flashbuf::bench {
namespace {

// NURand's `c` values. The one for names is 65 to 119 away from the loader's, as 2.1.6.1 requires.
constexpr std::int64_t kRunNameShift = kTpccLoadNameShift + 66;
constexpr std::int64_t kCustomerShift = 259;
constexpr std::int64_t kItemShift = 7911;

// Stands for all terminals: each transaction comes from one chosen at random.
class TpccClient final : public Client {
 public:
  TpccClient(const TpccScale& scale, TpccMix mix, std::uint64_t seed)
      : scale_(scale), random_(seed) {
    if (mix == TpccMix::kStandard) {
      deck_.insert(deck_.end(), 45, &TpccClient::NewOrder);
      deck_.insert(deck_.end(), 43, &TpccClient::Payment);
      deck_.insert(deck_.end(), 4, &TpccClient::Delivery);
    }
    deck_.insert(deck_.end(), 4, &TpccClient::OrderStatus);
    deck_.insert(deck_.end(), 4, &TpccClient::StockLevel);
    for (int district = 1; district <= TpccScale::kDistricts; ++district) {
      stock_queries_.push_back(
          fmt::format("SELECT s_quantity, s_dist_{:02}, s_data FROM stock "
                      "WHERE s_w_id = ? AND s_i_id = ?",
                      district));
    }
  }

  // Dealing from a shuffled deck (5.2.4.2) keeps the mix exact over every hundred transactions.
  std::string_view Transact(Session& session) override {
    if (dealt_ % deck_.size() == 0) random_.Shuffle(deck_);
    ++now_;
    warehouse_ = random_.Between(1, scale_.warehouses);
    district_ = random_.Between(1, TpccScale::kDistricts);
    return (this->*deck_[dealt_++ % deck_.size()])(session);
  }

 private:
  using Ending = Session::Ending;

  struct OrderLine {
    std::int64_t item;
    std::int64_t supplier;
    std::int64_t quantity;
  };

  std::string_view NewOrder(Session& session) {
    const std::int64_t customer = CustomerId();
    std::vector<OrderLine> lines(random_.SizeBetween(5, 15));
    for (OrderLine& line : lines) {
      line = {NuRand(random_, 8191, kItemShift, 1, scale_.items),
              random_.Percent(1) ? OtherWarehouse() : warehouse_, random_.Between(1, 10)};
    }
    if (random_.Percent(1)) lines.back().item = scale_.items + 1;
    const bool all_local = std::ranges::all_of(
        lines, [&](const OrderLine& line) { return line.supplier == warehouse_; });

    const Ending ending = session.Write([&](sql::Database& db) {
      (void)db.Row("SELECT w_tax FROM warehouse WHERE w_id = ?", warehouse_);
      const std::int64_t order =
          db.Integer("SELECT d_next_o_id, d_tax FROM district WHERE d_w_id = ? AND d_id = ?",
                     warehouse_, district_);
      db.Run("UPDATE district SET d_next_o_id = ? WHERE d_w_id = ? AND d_id = ?", order + 1,
             warehouse_, district_);
      (void)db.Row(
          "SELECT c_discount, c_last, c_credit FROM customer "
          "WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?",
          warehouse_, district_, customer);
      db.Run("INSERT INTO orders VALUES(?,?,?,?,?,NULL,?,?)", warehouse_, district_, order,
             customer, now_, lines.size(), all_local);
      db.Run("INSERT INTO new_order VALUES(?,?,?)", warehouse_, district_, order);
      for (std::size_t index = 0; index < lines.size(); ++index) {
        if (!AddLine(db, order, index + 1, lines[index])) return Ending::kRollBack;
      }
      return Ending::kCommit;
    });
    return ending == Ending::kCommit ? "new_order" : "new_order_rolled_back";
  }

  // False if there is no such item.
  bool AddLine(sql::Database& db, std::int64_t order, std::size_t number, const OrderLine& line) {
    sql::Cursor item =
        db.Query("SELECT i_price, i_name, i_data FROM item WHERE i_id = ?", line.item);
    if (!item.Next()) return false;
    const auto [in_stock, info] = [&] {
      const sql::Cursor stock =
          db.Row(stock_queries_[static_cast<std::size_t>(district_ - 1)], line.supplier, line.item);
      return std::pair(stock.Integer(0), std::string(stock.Text(1)));
    }();
    const std::int64_t left = in_stock - line.quantity;
    db.Run(
        "UPDATE stock SET s_quantity = ?, s_ytd = s_ytd + ?, s_order_cnt = s_order_cnt + 1, "
        "s_remote_cnt = s_remote_cnt + ? WHERE s_w_id = ? AND s_i_id = ?",
        left >= 10 ? left : left + 91, line.quantity, line.supplier != warehouse_, line.supplier,
        line.item);
    db.Run("INSERT INTO order_line VALUES(?,?,?,?,?,?,NULL,?,?,?)", warehouse_, district_, order,
           number, line.item, line.supplier, line.quantity, line.quantity * item.Integer(0), info);
    return true;
  }

  std::string_view Payment(Session& session) {
    const bool remote = random_.Percent(15) && scale_.warehouses > 1;
    const std::int64_t warehouse = remote ? OtherWarehouse() : warehouse_;
    const std::int64_t district = remote ? random_.Between(1, TpccScale::kDistricts) : district_;
    const std::int64_t amount = random_.Between(1'00, 5'000'00);

    session.Write([&](sql::Database& db) {
      db.Run("UPDATE warehouse SET w_ytd = w_ytd + ? WHERE w_id = ?", amount, warehouse_);
      std::string names(db.Row("SELECT w_name, w_street_1, w_street_2, w_city, w_state, w_zip "
                               "FROM warehouse WHERE w_id = ?",
                               warehouse_)
                            .Text(0));
      db.Run("UPDATE district SET d_ytd = d_ytd + ? WHERE d_w_id = ? AND d_id = ?", amount,
             warehouse_, district_);
      names += "    ";
      names += db.Row(
                     "SELECT d_name, d_street_1, d_street_2, d_city, d_state, d_zip "
                     "FROM district WHERE d_w_id = ? AND d_id = ?",
                     warehouse_, district_)
                   .Text(0);
      const std::int64_t customer = FindCustomer(db, warehouse, district);
      const bool bad_credit =
          db.Row(
                "SELECT c_credit, c_first, c_middle, c_last, c_street_1, c_street_2, c_city, "
                "c_state, c_zip, c_phone, c_since, c_credit_lim, c_discount, c_balance "
                "FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?",
                warehouse, district, customer)
              .Text(0) == "BC";
      const std::string note = bad_credit ? fmt::format("{} {} {} {} {} {}|", customer, district,
                                                        warehouse, district_, warehouse_, amount)
                                          : "";
      db.Run(
          "UPDATE customer SET c_balance = c_balance - ?1, c_ytd_payment = c_ytd_payment + ?1, "
          "c_payment_cnt = c_payment_cnt + 1, c_data = substr(?2 || c_data, 1, 500) "
          "WHERE c_w_id = ?3 AND c_d_id = ?4 AND c_id = ?5",
          amount, note, warehouse, district, customer);
      db.Run("INSERT INTO history VALUES(?,?,?,?,?,?,?,?)", warehouse, district, customer,
             warehouse_, district_, now_, amount, names);
      return Ending::kCommit;
    });
    return "payment";
  }

  std::string_view OrderStatus(Session& session) {
    session.Read([&](sql::Database& db) {
      const std::int64_t customer = FindCustomer(db, warehouse_, district_);
      (void)db.Row(
          "SELECT c_balance, c_first, c_middle, c_last FROM customer "
          "WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?",
          warehouse_, district_, customer);
      // Without statistics SQLite would rather walk the district's orders backwards.
      const std::int64_t order = db.Integer(
          "SELECT o_id, o_entry_d, o_carrier_id FROM orders INDEXED BY orders_by_customer "
          "WHERE o_w_id = ? AND o_d_id = ? AND o_c_id = ? ORDER BY o_id DESC LIMIT 1",
          warehouse_, district_, customer);
      db.Run(
          "SELECT ol_i_id, ol_supply_w_id, ol_quantity, ol_amount, ol_delivery_d FROM order_line "
          "WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?",
          warehouse_, district_, order);
    });
    return "order_status";
  }

  std::string_view Delivery(Session& session) {
    const std::int64_t carrier = random_.Between(1, 10);
    session.Write([&](sql::Database& db) {
      for (std::int64_t district = 1; district <= TpccScale::kDistricts; ++district) {
        DeliverOldest(db, district, carrier);
      }
      return Ending::kCommit;
    });
    return "delivery";
  }

  void DeliverOldest(sql::Database& db, std::int64_t district, std::int64_t carrier) const {
    const std::int64_t order = db.Integer(
        "SELECT ifnull(min(no_o_id), 0) FROM new_order WHERE no_w_id = ? AND no_d_id = ?",
        warehouse_, district);
    if (order == 0) return;
    db.Run("DELETE FROM new_order WHERE no_w_id = ? AND no_d_id = ? AND no_o_id = ?", warehouse_,
           district, order);
    const std::int64_t customer =
        db.Integer("SELECT o_c_id FROM orders WHERE o_w_id = ? AND o_d_id = ? AND o_id = ?",
                   warehouse_, district, order);
    db.Run("UPDATE orders SET o_carrier_id = ? WHERE o_w_id = ? AND o_d_id = ? AND o_id = ?",
           carrier, warehouse_, district, order);
    db.Run(
        "UPDATE order_line SET ol_delivery_d = ? WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?",
        now_, warehouse_, district, order);
    const std::int64_t total = db.Integer(
        "SELECT sum(ol_amount) FROM order_line WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?",
        warehouse_, district, order);
    db.Run(
        "UPDATE customer SET c_balance = c_balance + ?, c_delivery_cnt = c_delivery_cnt + 1 "
        "WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?",
        total, warehouse_, district, customer);
  }

  std::string_view StockLevel(Session& session) {
    const std::int64_t threshold = random_.Between(10, 20);
    session.Read([&](sql::Database& db) {
      const std::int64_t next = db.Integer(
          "SELECT d_next_o_id FROM district WHERE d_w_id = ? AND d_id = ?", warehouse_, district_);
      db.Run(
          "SELECT count(DISTINCT s_i_id) FROM order_line CROSS JOIN stock "
          "WHERE ol_w_id = ?1 AND ol_d_id = ?2 AND ol_o_id BETWEEN ?3 - 20 AND ?3 - 1 "
          "AND s_w_id = ?1 AND s_i_id = ol_i_id AND s_quantity < ?4",
          warehouse_, district_, next, threshold);
    });
    return "stock_level";
  }

  // By last name 60% of the time, taking the middle one of those who share it (2.5.2.2).
  std::int64_t FindCustomer(sql::Database& db, std::int64_t warehouse, std::int64_t district) {
    if (!random_.Percent(60)) return CustomerId();
    sql::Cursor namesakes = db.Row(
        "SELECT c_id FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_last = ? ORDER BY c_first",
        warehouse, district,
        TpccLastName(NuRand(random_, 255, kRunNameShift, 0, scale_.last_names() - 1)));
    std::vector<std::int64_t> ids = {namesakes.Integer(0)};
    while (namesakes.Next()) ids.push_back(namesakes.Integer(0));
    return ids[(ids.size() - 1) / 2];
  }

  std::int64_t CustomerId() { return NuRand(random_, 1023, kCustomerShift, 1, scale_.customers); }

  std::int64_t OtherWarehouse() {
    if (scale_.warehouses == 1) return warehouse_;
    const std::int64_t other = random_.Between(1, scale_.warehouses - 1);
    return other < warehouse_ ? other : other + 1;
  }

  TpccScale scale_;
  Random random_;
  std::vector<std::string_view (TpccClient::*)(Session&)> deck_;
  std::size_t dealt_ = 0;
  std::vector<std::string> stock_queries_;  // Each district has its own column.

  // Of the transaction in hand.
  std::int64_t now_ = kTpccEpoch;
  std::int64_t warehouse_ = 1;
  std::int64_t district_ = 1;
};

}  // namespace

std::unique_ptr<Client> Tpcc::NewClient(std::uint64_t seed) const {
  return std::make_unique<TpccClient>(scale_, mix_, seed);
}

}  // namespace flashbuf::bench
