#include "integrations/preload/loaded_object.h"

#include <sys/auxv.h>
#include <sys/mman.h>

#include <cstring>

namespace flashbuf::run {
namespace {

template <typename Pointee>
Pointee* At(std::uintptr_t address) {
  return reinterpret_cast<Pointee*>(address);  // NOLINT(performance-no-int-to-ptr)
}

std::uint32_t GnuHash(const char* name) {
  std::uint32_t hash = 5381;
  for (; *name != '\0'; ++name) hash = hash * 33 + static_cast<unsigned char>(*name);
  return hash;
}

std::size_t SymbolOf(const ElfW(Rel) & relocation) {
  return relocation.r_info >> (sizeof(void*) == 8 ? 32 : 8);
}

}  // namespace

LoadedObject::LoadedObject(const dl_phdr_info& info)
    : base_(info.dlpi_addr),
      segments_(info.dlpi_phdr, info.dlpi_phnum),
      symbols_(Table<Symbol>(DT_SYMTAB)),
      names_(Table<char>(DT_STRTAB)) {}

std::uintptr_t LoadedObject::Exported(const char* name) const {
  const Symbol* symbol = FindFunction(name);
  return symbol == nullptr ? 0 : base_ + symbol->st_value;
}

bool LoadedObject::Export(const char* name, std::uintptr_t address) const {
  const Symbol* symbol = FindFunction(name);
  return symbol != nullptr &&
         Overwrite(reinterpret_cast<std::uintptr_t>(&symbol->st_value), address - base_);
}

bool LoadedObject::Rebind(const char* name, std::uintptr_t from, std::uintptr_t to) const {
  const struct {
    const char* start;
    std::size_t size;
    bool has_addends;
  } tables[] = {{Table<char>(DT_REL), Value(DT_RELSZ), false},
                {Table<char>(DT_RELA), Value(DT_RELASZ), true},
                {Table<char>(DT_JMPREL), Value(DT_PLTRELSZ), Value(DT_PLTREL) == DT_RELA}};
  for (const auto& [start, size, has_addends] : tables) {
    const std::size_t step = has_addends ? sizeof(ElfW(Rela)) : sizeof(ElfW(Rel));
    for (std::size_t at = 0; at < size; at += step) {
      ElfW(Rel) relocation;  // The other kind starts with the same fields.
      std::memcpy(&relocation, start + at, sizeof relocation);
      if (SymbolOf(relocation) == STN_UNDEF || !IsNamed(SymbolOf(relocation), name)) continue;
      const std::uintptr_t place = base_ + relocation.r_offset;
      if (std::memcmp(At<void>(place), &from, sizeof from) == 0 && !Overwrite(place, to)) {
        return false;
      }
    }
  }
  return true;
}

const LoadedObject::Segment* LoadedObject::SegmentAt(std::uintptr_t address,
                                                     ElfW(Word) type) const {
  for (const Segment& segment : segments_) {
    if (segment.p_type == type && address - base_ - segment.p_vaddr < segment.p_memsz) {
      return &segment;
    }
  }
  return nullptr;
}

std::uintptr_t LoadedObject::Value(ElfW(Sxword) tag) const {
  for (const Segment& segment : segments_) {
    if (segment.p_type != PT_DYNAMIC) continue;
    for (auto* entry = At<ElfW(Dyn)>(base_ + segment.p_vaddr); entry->d_tag != DT_NULL; ++entry) {
      if (entry->d_tag == tag) return entry->d_un.d_val;
    }
  }
  return 0;
}

template <typename Entry>
const Entry* LoadedObject::Table(ElfW(Sxword) tag) const {
  const std::uintptr_t address = Value(tag);
  if (address == 0) return nullptr;
  // The loader has added the base already, unless the section is read-only.
  return At<Entry>(SegmentAt(address, PT_LOAD) != nullptr ? address : base_ + address);
}

bool LoadedObject::IsNamed(std::size_t symbol, const char* name) const {
  return std::strcmp(names_ + symbols_[symbol].st_name, name) == 0;
}

const LoadedObject::Symbol* LoadedObject::FindFunction(const char* name) const {
  const auto matches = [&](std::size_t index) {
    const Symbol& symbol = symbols_[index];
    return symbol.st_shndx != SHN_UNDEF && ELF32_ST_TYPE(symbol.st_info) == STT_FUNC &&
           IsNamed(index, name);
  };
  if (const auto* table = Table<std::uint32_t>(DT_GNU_HASH)) {
    // Four words of header, a Bloom filter, the buckets, and a hash for each symbol.
    const std::uint32_t bucket_count = table[0];
    const std::uint32_t first_symbol = table[1];
    if (bucket_count == 0) return nullptr;
    const std::uint32_t* buckets = table + 4 + table[2] * (sizeof(void*) / 4);
    const std::uint32_t* hashes = buckets + bucket_count;
    for (std::uint32_t index = buckets[GnuHash(name) % bucket_count]; index != 0; ++index) {
      if (matches(index)) return &symbols_[index];
      if ((hashes[index - first_symbol] & 1) != 0) break;  // The last of its bucket.
    }
  } else if (const auto* old_table = Table<Elf_Symndx>(DT_HASH)) {
    const Elf_Symndx symbol_count = old_table[1];
    for (Elf_Symndx index = 0; index < symbol_count; ++index) {
      if (matches(index)) return &symbols_[index];
    }
  }
  return nullptr;
}

bool LoadedObject::Overwrite(std::uintptr_t place, std::uintptr_t word) const {
  const Segment* segment = SegmentAt(place, PT_LOAD);
  if (segment == nullptr || place % sizeof word != 0) return false;
  const std::uintptr_t page_size = ::getauxval(AT_PAGESZ);
  const std::uintptr_t page = place - place % page_size;
  // After relocation the loader protects each page whose last byte is in this segment.
  const bool is_writable =
      (segment->p_flags & PF_W) != 0 && SegmentAt(page + page_size - 1, PT_GNU_RELRO) == nullptr;
  // Code on the page stays executable throughout: a sandbox might not allow it back.
  const int protection = PROT_READ | ((segment->p_flags & PF_X) != 0 ? PROT_EXEC : 0);
  if (!is_writable && ::mprotect(At<void>(page), page_size, protection | PROT_WRITE) != 0) {
    return false;
  }
  *At<std::uintptr_t>(place) = word;
  if (!is_writable) ::mprotect(At<void>(page), page_size, protection);
  return true;
}

}  // namespace flashbuf::run
