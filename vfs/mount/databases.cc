#include "vfs/mount/databases.h"

#include <flashbuf/error.h>

#include "vfs/sqlite/database_header.h"

namespace flashbuf::mount {
namespace {

// Of those that nobody has open. Each keeps a descriptor of its folder.
constexpr std::size_t kMostRemembered = 1000;
constexpr std::chrono::minutes kLongestRest{1};
constexpr std::size_t kMagicSize = 16;

}  // namespace

Databases::Member Databases::Named(const Node& folder, std::string_view name) const {
  for (std::size_t role = kSuffixes.size(); role-- > 0 && !all_.empty();) {
    if (!name.ends_with(kSuffixes[role])) continue;
    const auto found =
        all_.find({&folder, std::string(name.substr(0, name.size() - kSuffixes[role].size()))});
    if (found != all_.end()) return {found->second.get(), static_cast<Role>(role)};
  }
  return {};
}

Databases::Member Databases::Of(const Node& node) const {
  const Member member = node.parent ? Named(*node.parent, node.name) : Member{};
  if (!member || member.role == Role::kLog || member.role == Role::kSpill) return {};
  if (member.role == Role::kDatabase) return &member.database->node() == &node ? member : Member{};
  return node.ram || !member.database->is_buffering() ? member : Member{};
}

void Databases::Recognise(Node& node, ByteView start) {
  if (start.size() < kMagicSize || sqlite::IsEncoded(start) || !node.parent || node.ram) return;
  if (const Member known = Named(*node.parent, node.name)) {
    if (known.role != Role::kDatabase || !known.database->is_stock()) return;
    all_.erase(KeyOf(node));  // That file was replaced underneath.
  }
  auto database = std::make_unique<Database>(commons_, nodes_, node);
  database->Claim();
  all_.emplace(KeyOf(node), std::move(database));
}

void Databases::Detach(const Node& folder, std::string_view name) {
  const Member member = Named(folder, name);
  if (!member) return;
  member.database->StepAside(sqlite::StockReason::kMoved);
  if (member.role == Role::kDatabase) all_.erase(KeyOf(member.database->node()));
}

void Databases::DetachToDelete(const Node& folder, std::string_view name) {
  try {
    Detach(folder, name);
  } catch (const Error& error) {
    const Member member = Named(folder, name);
    if (error.kind() != ErrorKind::kFull || member.role != Role::kDatabase ||
        member.database->node().handles > 0) {
      throw;
    }
    member.database->Close();
    Detach(folder, name);
  }
}

void Databases::ForgetIfSpent(const Database& database) {
  if (database.IsSpent(/*is_crowded=*/all_.size() > kMostRemembered)) {
    all_.erase(KeyOf(database.node()));
  }
}

std::vector<const Database*> Databases::In(const Node& folder) const {
  std::vector<const Database*> found;
  for (auto at = all_.lower_bound({&folder, ""}); at != all_.end() && at->first.first == &folder;
       ++at) {
    found.push_back(at->second.get());
  }
  return found;
}

Clock::time_point Databases::Attend() {
  Clock::time_point next = Clock::now() + kLongestRest;
  for (const auto& [key, database] : all_) next = std::min(next, database->Attend());
  std::erase_if(all_,
                [](const auto& entry) { return entry.second->IsSpent(/*is_crowded=*/false); });
  return next;
}

bool Databases::Close() {
  bool is_plain = true;
  for (const auto& [key, database] : all_) {
    try {
      database->Close();
    } catch (const std::exception& error) {
      database->Report(std::string("its commits stay in its log: ") + error.what());
      is_plain = false;
    }
  }
  all_.clear();
  return is_plain;
}

}  // namespace flashbuf::mount
