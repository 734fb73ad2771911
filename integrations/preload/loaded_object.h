#pragma once

#include <link.h>

#include <cstdint>
#include <span>

namespace flashbuf::run {

// The dynamic tables of a program or library in this process. Unlike dlsym and dladdr, it is safe
// in the middle of a dlopen, and leaves dlerror as it is. Requires: the object stays loaded.
class LoadedObject {
 public:
  explicit LoadedObject(const dl_phdr_info& info);

  // The address of a function that it exports, or 0.
  [[nodiscard]] std::uintptr_t Exported(const char* name) const;
  // Makes each later look-up of that function find `address`. False if the system forbids it.
  [[nodiscard]] bool Export(const char* name, std::uintptr_t address) const;
  // Where it has imported `name` as `from`, puts `to`. False if the system forbids it.
  [[nodiscard]] bool Rebind(const char* name, std::uintptr_t from, std::uintptr_t to) const;

 private:
  using Segment = ElfW(Phdr);
  using Symbol = ElfW(Sym);

  [[nodiscard]] const Segment* SegmentAt(std::uintptr_t address, ElfW(Word) type) const;
  // From the dynamic section; 0 and nullptr if it has no such entry.
  [[nodiscard]] std::uintptr_t Value(ElfW(Sxword) tag) const;
  template <typename Entry>
  [[nodiscard]] const Entry* Table(ElfW(Sxword) tag) const;
  [[nodiscard]] bool IsNamed(std::size_t symbol, const char* name) const;
  [[nodiscard]] const Symbol* FindFunction(const char* name) const;
  [[nodiscard]] bool Overwrite(std::uintptr_t place, std::uintptr_t word) const;

  std::uintptr_t base_;
  std::span<const Segment> segments_;
  const Symbol* symbols_;
  const char* names_;
};

}  // namespace flashbuf::run
