// The schema (clause 1.3) and the initial rows (4.3.3.1).
#include <array>
#include <numeric>

#include "bench/workloads/tpcc/tpcc.h"

namespace flashbuf::bench {
namespace {

// Tables of small rows are clustered on their keys. Customer and stock rows are above a twentieth
// of a page, where SQLite's manual advises an ordinary table.
constexpr const char* kTpccSchema = R"(
CREATE TABLE warehouse(
  w_id INTEGER PRIMARY KEY, w_name TEXT, w_street_1 TEXT, w_street_2 TEXT, w_city TEXT,
  w_state TEXT, w_zip TEXT, w_tax INTEGER, w_ytd INTEGER);
CREATE TABLE district(
  d_w_id INTEGER, d_id INTEGER, d_name TEXT, d_street_1 TEXT, d_street_2 TEXT, d_city TEXT,
  d_state TEXT, d_zip TEXT, d_tax INTEGER, d_ytd INTEGER, d_next_o_id INTEGER,
  PRIMARY KEY(d_w_id, d_id)) WITHOUT ROWID;
CREATE TABLE customer(
  c_w_id INTEGER, c_d_id INTEGER, c_id INTEGER, c_first TEXT, c_middle TEXT, c_last TEXT,
  c_street_1 TEXT, c_street_2 TEXT, c_city TEXT, c_state TEXT, c_zip TEXT, c_phone TEXT,
  c_since INTEGER, c_credit TEXT, c_credit_lim INTEGER, c_discount INTEGER, c_balance INTEGER,
  c_ytd_payment INTEGER, c_payment_cnt INTEGER, c_delivery_cnt INTEGER, c_data TEXT,
  PRIMARY KEY(c_w_id, c_d_id, c_id));
CREATE TABLE history(
  h_c_w_id INTEGER, h_c_d_id INTEGER, h_c_id INTEGER, h_w_id INTEGER, h_d_id INTEGER,
  h_date INTEGER, h_amount INTEGER, h_data TEXT);
CREATE TABLE orders(
  o_w_id INTEGER, o_d_id INTEGER, o_id INTEGER, o_c_id INTEGER, o_entry_d INTEGER,
  o_carrier_id INTEGER, o_ol_cnt INTEGER, o_all_local INTEGER,
  PRIMARY KEY(o_w_id, o_d_id, o_id)) WITHOUT ROWID;
CREATE TABLE new_order(
  no_w_id INTEGER, no_d_id INTEGER, no_o_id INTEGER,
  PRIMARY KEY(no_w_id, no_d_id, no_o_id)) WITHOUT ROWID;
CREATE TABLE order_line(
  ol_w_id INTEGER, ol_d_id INTEGER, ol_o_id INTEGER, ol_number INTEGER, ol_i_id INTEGER,
  ol_supply_w_id INTEGER, ol_delivery_d INTEGER, ol_quantity INTEGER, ol_amount INTEGER,
  ol_dist_info TEXT,
  PRIMARY KEY(ol_w_id, ol_d_id, ol_o_id, ol_number)) WITHOUT ROWID;
CREATE TABLE item(
  i_id INTEGER PRIMARY KEY, i_im_id INTEGER, i_name TEXT, i_price INTEGER, i_data TEXT);
CREATE TABLE stock(
  s_w_id INTEGER, s_i_id INTEGER, s_quantity INTEGER, s_ytd INTEGER, s_order_cnt INTEGER,
  s_remote_cnt INTEGER, s_data TEXT, s_dist_01 TEXT, s_dist_02 TEXT, s_dist_03 TEXT,
  s_dist_04 TEXT, s_dist_05 TEXT, s_dist_06 TEXT, s_dist_07 TEXT, s_dist_08 TEXT, s_dist_09 TEXT,
  s_dist_10 TEXT,
  PRIMARY KEY(s_w_id, s_i_id));
)";

constexpr const char* kTpccIndexes = R"(
CREATE INDEX customer_by_name ON customer(c_w_id, c_d_id, c_last, c_first, c_id);
CREATE INDEX orders_by_customer ON orders(o_w_id, o_d_id, o_c_id, o_id);
)";

constexpr std::int64_t kFirstPayment = 10'00;

// Random values are drawn into variables or braced lists, never in a call's arguments, whose order
// of evaluation differs between compilers.
class TpccLoader {
 public:
  TpccLoader(sql::Database& database, const TpccScale& scale, std::uint64_t seed)
      : database_(database), scale_(scale), random_(seed) {}

  void Items() {
    for (std::int64_t item = 1; item <= scale_.items; ++item) {
      Insert("INSERT INTO item VALUES(?,?,?,?,?)",
             std::tuple{item, random_.Between(1, 10'000), random_.Alphanumeric(14, 24),
                        random_.Between(1'00, 100'00), ProductData()});
    }
  }

  void Warehouse(std::int64_t warehouse) {
    Insert("INSERT INTO warehouse VALUES(?,?,?,?,?,?,?,?,?)",
           std::tuple{warehouse, random_.Alphanumeric(6, 10), Place(), Place(), Place(),
                      random_.Letters(2), Zip(), Tax(), TpccScale::kDistricts * DistrictTakings()});
    for (std::int64_t item = 1; item <= scale_.items; ++item) {
      Insert("INSERT INTO stock VALUES(?,?,?,0,0,0,?,?,?,?,?,?,?,?,?,?,?)",
             std::tuple{warehouse, item, random_.Between(10, 100), ProductData(), Info(), Info(),
                        Info(), Info(), Info(), Info(), Info(), Info(), Info(), Info()});
    }
    for (std::int64_t district = 1; district <= TpccScale::kDistricts; ++district) {
      Insert("INSERT INTO district VALUES(?,?,?,?,?,?,?,?,?,?,?)",
             std::tuple{warehouse, district, random_.Alphanumeric(6, 10), Place(), Place(), Place(),
                        random_.Letters(2), Zip(), Tax(), DistrictTakings(), scale_.customers + 1});
      Customers(warehouse, district);
      Orders(warehouse, district);
    }
  }

 private:
  void Customers(std::int64_t warehouse, std::int64_t district) {
    const std::int64_t names = scale_.last_names();
    for (std::int64_t customer = 1; customer <= scale_.customers; ++customer) {
      const std::int64_t name =
          customer <= names ? customer - 1 : NuRand(random_, 255, kTpccLoadNameShift, 0, names - 1);
      Insert(
          "INSERT INTO customer VALUES(?,?,?,?,'OE',?,?,?,?,?,?,?,?,?,5000000,?,?,?,1,0,?)",
          std::tuple{warehouse, district, customer, random_.Alphanumeric(8, 16), TpccLastName(name),
                     Place(), Place(), Place(), random_.Letters(2), Zip(), random_.Digits(16),
                     kTpccEpoch, random_.Percent(10) ? "BC" : "GC", random_.Between(0, 50'00),
                     -kFirstPayment, kFirstPayment, random_.Alphanumeric(300, 500)});
      database_.Run("INSERT INTO history VALUES(?1,?2,?3,?1,?2,?4,?5,?6)", warehouse, district,
                    customer, kTpccEpoch, kFirstPayment, random_.Alphanumeric(12, 24));
    }
  }

  void Orders(std::int64_t warehouse, std::int64_t district) {
    std::vector<std::int64_t> buyers(static_cast<std::size_t>(scale_.customers));
    std::iota(buyers.begin(), buyers.end(), 1);
    random_.Shuffle(buyers);
    for (std::int64_t order = 1; order <= scale_.customers; ++order) {
      const bool delivered = order <= scale_.delivered_orders();
      const auto if_delivered = [&](std::int64_t value) {
        return delivered ? std::optional(value) : std::nullopt;
      };
      const std::int64_t lines = random_.Between(5, 15);
      database_.Run("INSERT INTO orders VALUES(?,?,?,?,?,?,?,1)", warehouse, district, order,
                    buyers[static_cast<std::size_t>(order - 1)], kTpccEpoch,
                    if_delivered(random_.Between(1, 10)), lines);
      if (!delivered) {
        database_.Run("INSERT INTO new_order VALUES(?,?,?)", warehouse, district, order);
      }
      for (std::int64_t line = 1; line <= lines; ++line) {
        Insert("INSERT INTO order_line VALUES(?,?,?,?,?,?,?,5,?,?)",
               std::tuple{warehouse, district, order, line, random_.Between(1, scale_.items),
                          warehouse, if_delivered(kTpccEpoch),
                          delivered ? 0 : random_.Between(1, 9'999'99), Info()});
      }
    }
  }

  void Insert(std::string_view statement, const auto& row) {
    std::apply([&](const auto&... values) { database_.Run(statement, values...); }, row);
  }

  std::string ProductData() {
    constexpr std::string_view kBrand = "ORIGINAL";
    std::string data = random_.Alphanumeric(26, 50);
    if (random_.Percent(10)) {
      data.replace(random_.SizeBetween(0, data.size() - kBrand.size()), kBrand.size(), kBrand);
    }
    return data;
  }
  std::string Place() { return random_.Alphanumeric(10, 20); }
  std::string Info() { return random_.Alphanumeric(24, 24); }
  std::string Zip() { return random_.Digits(4) + "11111"; }
  std::int64_t Tax() { return random_.Between(0, 20'00); }
  [[nodiscard]] std::int64_t DistrictTakings() const { return scale_.customers * kFirstPayment; }

  sql::Database& database_;
  TpccScale scale_;
  Random random_;
};

}  // namespace

std::string TpccLastName(std::int64_t number) {
  constexpr std::array kSyllables = {"BAR", "OUGHT", "ABLE",  "PRI",   "PRES",
                                     "ESE", "ANTI",  "CALLY", "ATION", "EING"};
  const auto digits = static_cast<std::size_t>(number);
  return std::string(kSyllables[digits / 100]) + kSyllables[digits / 10 % 10] +
         kSyllables[digits % 10];
}

void Tpcc::Load(sql::Database& database, std::uint64_t seed) const {
  database.Execute(kTpccSchema);
  TpccLoader loader(database, scale_, seed);
  loader.Items();
  for (std::int64_t warehouse = 1; warehouse <= scale_.warehouses; ++warehouse) {
    loader.Warehouse(warehouse);
  }
  database.Execute(kTpccIndexes);
}

}  // namespace flashbuf::bench
