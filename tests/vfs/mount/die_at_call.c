/* Preloaded into the daemon: kills it just before its Nth call that changes the disk, counting from
 * when the file DIE_ONCE exists. N is DIE_AT. Files in RAM do not count. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static void Count(void) {
  static atomic_int calls;
  const char* const once = getenv("DIE_ONCE");
  const char* const at = getenv("DIE_AT");
  if (once && at && access(once, F_OK) == 0 && ++calls == atoi(at)) kill(getpid(), SIGKILL);
}

static void CountIfOnDisk(int descriptor) {
  struct stat status;
  if (fstat(descriptor, &status) == 0 && status.st_nlink > 0) Count();
}

#define NEXT(function) (__extension__(__typeof__(function)*) dlsym(RTLD_NEXT, #function))

ssize_t pwrite64(int descriptor, const void* bytes, size_t size, off64_t offset) {
  CountIfOnDisk(descriptor);
  return NEXT(pwrite64)(descriptor, bytes, size, offset);
}

int ftruncate64(int descriptor, off64_t size) {
  CountIfOnDisk(descriptor);
  return NEXT(ftruncate64)(descriptor, size);
}

int fdatasync(int descriptor) {
  CountIfOnDisk(descriptor);
  return NEXT(fdatasync)(descriptor);
}

int fsync(int descriptor) {
  CountIfOnDisk(descriptor);
  return NEXT(fsync)(descriptor);
}

int unlink(const char* path) {
  Count();
  return NEXT(unlink)(path);
}
