// A transaction over several databases commits when SQLite deletes its super-journal, a real file
// on the host. Each member's commit record names that file, and counts only once it is gone.
//
// After a crash, whoever recovers a member deletes the super-journal if no other member's journal
// still names it. Our journals are in memory, so a stub on the host stands in for each meanwhile.
#pragma once

#include <string>
#include <string_view>

namespace flashbuf::sqlite {

// A journal that names a super-journal ends with this.
inline constexpr std::string_view kJournalMagic = "\xd9\xd5\x05\xf9\x20\xa1\x63\xd7";

// Durably makes `journal` a stub that names `super_journal` and that SQLite never rolls back.
void WriteJournalStub(const std::string& journal, const std::string& super_journal);

[[nodiscard]] bool IsJournalStub(const std::string& journal);

// Removes the stub, if `journal` is one, once its commit is settled one way or the other.
void RemoveJournalStub(const std::string& journal);

// The same after a crash: also removes the super-journal, if this was its last member.
void ClearStubAfterCrash(const std::string& journal);

// A member whose commit was called off may be unable to log that, and then needs the super-journal
// to stay. These three are thread-safe.
void ForbidDeletion(const std::string& super_journal);
void AllowDeletion(const std::string& super_journal);
[[nodiscard]] bool MayDelete(const std::string& path);

}  // namespace flashbuf::sqlite
