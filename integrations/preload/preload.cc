// What `flashbuf run` puts in LD_PRELOAD. It stands in front of the few SQLite calls that choose a
// VFS, and at the first of them loads the flashbuf extension into the program's own SQLite. Doing
// so any earlier would initialise SQLite, after which sqlite3_config fails.
//
// Every child of the program gets this library too, so it links nothing but the C library. Above
// all it does not link SQLite, which would displace the copy that a program brings with it.
#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <sqlite3.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "integrations/preload/loaded_list.h"
#include "integrations/preload/notes.h"
#include "integrations/preload/redirect.h"
#include "integrations/preload/run_protocol.h"

namespace flashbuf::run {
namespace {

pthread_mutex_t adoption_mutex = PTHREAD_MUTEX_INITIALIZER;
// The extension can serve one SQLite in a process: the first that is used.
std::atomic<void*> adopted_sqlite = nullptr;
std::atomic<bool> is_default = false;
thread_local bool adopting = false;

// The loaded file that holds `address`.
Dl_info ObjectAt(const void* address) {
  Dl_info object{};
  ::dladdr(address, &object);
  return object;
}

// The function behind `symbol`, if that is the stand-in of a redirected one.
void* Unredirected(void* symbol);

// Looks in a loaded file and in what it links, but never answers with this library's stand-in.
void* SymbolIn(const char* file, const char* name) {
  void* handle = file == nullptr ? nullptr : ::dlopen(file, RTLD_LAZY | RTLD_NOLOAD);
  if (handle == nullptr) return nullptr;
  void* symbol = Unredirected(::dlsym(handle, name));
  ::dlclose(handle);
  return ObjectAt(symbol).dli_fbase == ObjectAt(&is_default).dli_fbase ? nullptr : symbol;
}

// The function that `caller` would have reached without this library.
void* RealFunction(const char* name, const void* caller) {
  if (void* global = ::dlsym(RTLD_NEXT, name)) return Unredirected(global);
  // SQLite came by dlopen, as in Python, and only the module that links it can see it.
  if (void* local = SymbolIn(ObjectAt(caller).dli_fname, name)) return local;
  // A tail call has hidden that module.
  for (const link_map* object = _r_debug.r_map; object != nullptr; object = object->l_next) {
    if (void* any = SymbolIn(object->l_name, name)) return any;
  }
  std::fprintf(stderr, "flashbuf: %s was called, but no SQLite is loaded\n", name);
  return nullptr;
}

template <typename Function>
Function* Typed(void* symbol) {
  return reinterpret_cast<Function*>(symbol);
}

// Empty if this library cannot find itself.
std::array<char, PATH_MAX> ExtensionPath() {
  std::array<char, PATH_MAX> path{};
  if (char* own = ::realpath(ObjectAt(&is_default).dli_fname, nullptr)) {
    *std::strrchr(own, '/') = '\0';
    std::snprintf(path.data(), path.size(), "%s/%s", own, kExtensionLibrary);
    std::free(own);
  }
  return path;
}

bool LoadExtension(const char* sqlite) {
#define FLASHBUF_FIND(name) const auto name##_ = Typed<decltype(name)>(SymbolIn(sqlite, #name))
  FLASHBUF_FIND(sqlite3_open);
  FLASHBUF_FIND(sqlite3_enable_load_extension);
  FLASHBUF_FIND(sqlite3_load_extension);
  FLASHBUF_FIND(sqlite3_free);
  FLASHBUF_FIND(sqlite3_close);
#undef FLASHBUF_FIND
  if (!sqlite3_open_ || !sqlite3_enable_load_extension_ || !sqlite3_load_extension_ ||
      !sqlite3_free_ || !sqlite3_close_) {
    std::fprintf(stderr, "flashbuf: %s cannot load extensions, so it runs unaided\n", sqlite);
    return false;
  }
  sqlite3* connection = nullptr;
  char* message = nullptr;
  const bool loaded = sqlite3_open_(":memory:", &connection) == SQLITE_OK &&
                      sqlite3_enable_load_extension_(connection, 1) == SQLITE_OK &&
                      sqlite3_load_extension_(connection, ExtensionPath().data(), kEntryPoint,
                                              &message) == SQLITE_OK;
  if (!loaded) {
    std::fprintf(stderr, "flashbuf: %s runs unaided: %s\n", sqlite,
                 message == nullptr ? "it could not open a connection" : message);
  }
  sqlite3_free_(message);
  sqlite3_close_(connection);
  return loaded;
}

// Makes flashbuf the default VFS of the SQLite that holds `function`, once.
void Adopt(const void* function) {
  if (is_default || adopting) return;
  const Dl_info sqlite = ObjectAt(function);
  ::pthread_mutex_lock(&adoption_mutex);
  if (!is_default && (adopted_sqlite == nullptr || adopted_sqlite == sqlite.dli_fbase)) {
    // The extension stays loaded for good, and so must the SQLite that it calls.
    ::dlopen(sqlite.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    adopting = true;
    LeaveNote(LoadExtension(sqlite.dli_fname) ? kAdoptedSuffix : kUnaidedSuffix, sqlite.dli_fname);
    adopting = false;
    adopted_sqlite = sqlite.dli_fbase;
    is_default = true;
  }
  ::pthread_mutex_unlock(&adoption_mutex);
}

// A call that was meant for SQLite.
struct Call {
  void* real;  // May be null.
  const void* caller;
};

template <typename... Arguments>
int Open(Call call, Arguments... arguments) {
  if (call.real == nullptr) return SQLITE_ERROR;
  Adopt(call.real);
  return Typed<int(Arguments...)>(call.real)(arguments...);
}

// SQLite also makes these calls itself, while it initialises or holds its mutexes.
template <typename Answer, Answer kFailure, typename... Arguments>
Answer UseVfsList(Call call, Arguments... arguments) {
  if (call.real == nullptr) return kFailure;
  if (!is_default && ObjectAt(call.caller).dli_fbase != ObjectAt(call.real).dli_fbase) {
    Adopt(call.real);
  }
  return Typed<Answer(Arguments...)>(call.real)(arguments...);
}

constexpr auto FindVfs = UseVfsList<sqlite3_vfs*, nullptr, const char*>;
constexpr auto RegisterVfs = UseVfsList<int, SQLITE_ERROR, sqlite3_vfs*, int>;

// The next initialisation makes SQLite's own VFS the default again.
int Shutdown(Call call) {
  if (call.real == nullptr) return SQLITE_ERROR;
  if (ObjectAt(call.real).dli_fbase == adopted_sqlite) is_default = false;
  return Typed<int()>(call.real)();
}

// Unlike the exported stand-ins, these know which SQLite was meant.
template <auto kHandler>
struct Redirected;

template <typename Answer, typename... Arguments, Answer (*kHandler)(Call, Arguments...)>
struct Redirected<kHandler> {
  static inline void* real = nullptr;

  static Answer StandIn(Arguments... arguments) {
    return kHandler({real, __builtin_return_address(0)}, arguments...);
  }
  static Redirection Of(const char* name) {
    return {name, reinterpret_cast<void*>(StandIn), &real};
  }
};

// Not a variable, as it is needed before this library's constructors have run.
std::array<Redirection, 6> Redirections() {
  return {Redirected<Open<const char*, sqlite3**>>::Of("sqlite3_open"),
          Redirected<Open<const void*, sqlite3**>>::Of("sqlite3_open16"),
          Redirected<Open<const char*, sqlite3**, int, const char*>>::Of("sqlite3_open_v2"),
          Redirected<FindVfs>::Of("sqlite3_vfs_find"),
          Redirected<RegisterVfs>::Of("sqlite3_vfs_register"),
          Redirected<Shutdown>::Of("sqlite3_shutdown")};
}

void* Unredirected(void* symbol) {
  for (const Redirection& function : Redirections()) {
    if (function.stand_in == symbol) return *function.real;
  }
  return symbol;
}

// Also a constructor, for a program built for gprof, which takes __gmon_start__ for itself.
[[gnu::constructor]] void NoticeNewObjects() {
  const int saved_errno = errno;
  ForEachNewlyLoaded([](const dl_phdr_info& object) {
    LeaveNote(kLoadedSuffix, object.dlpi_name);
    RedirectIfSqlite(object, Redirections());
  });
  errno = saved_errno;
}

Call CallOf(const char* name, const void* caller) { return {RealFunction(name, caller), caller}; }

}  // namespace
}  // namespace flashbuf::run

#define FLASHBUF_THIS_CALL flashbuf::run::CallOf(__func__, __builtin_return_address(0))

extern "C" {

// The C library's start-up code in each loaded file calls this profiling hook, if anyone defines
// it: after relocation, and before the file's constructors or the return from dlopen. The other
// ways to hear of a dlopen change what programs do. A wrapper would become its caller, whose
// RUNPATH and $ORIGIN it searches. With LD_AUDIT, libraries with much static TLS fail to load.
void __gmon_start__() { flashbuf::run::NoticeNewObjects(); }

int sqlite3_open(const char* name, sqlite3** connection) {
  return flashbuf::run::Open(FLASHBUF_THIS_CALL, name, connection);
}

int sqlite3_open16(const void* name, sqlite3** connection) {
  return flashbuf::run::Open(FLASHBUF_THIS_CALL, name, connection);
}

int sqlite3_open_v2(const char* name, sqlite3** connection, int flags, const char* vfs) {
  return flashbuf::run::Open(FLASHBUF_THIS_CALL, name, connection, flags, vfs);
}

sqlite3_vfs* sqlite3_vfs_find(const char* name) {
  return flashbuf::run::FindVfs(FLASHBUF_THIS_CALL, name);
}

int sqlite3_vfs_register(sqlite3_vfs* vfs, int make_default) {
  return flashbuf::run::RegisterVfs(FLASHBUF_THIS_CALL, vfs, make_default);
}

int sqlite3_shutdown() { return flashbuf::run::Shutdown(FLASHBUF_THIS_CALL); }

}  // extern "C"
