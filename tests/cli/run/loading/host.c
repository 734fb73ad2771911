/* Usage: host FLAGS MODULE...
 * Loads each module with those dlopen flags, calls its Work if it has one, and unloads it. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

int main(int count, char** words) {
  for (int at = 2; at < count; ++at) {
    void* module = dlopen(words[at], atoi(words[1]));
    const char* error = dlerror();
    if (error != NULL) {
      fprintf(stderr, "%s\n", error);
      return 1;
    }
    int (*work)(void) = (int (*)(void))dlsym(module, "Work");
    if (work != NULL && work() != 0) return 2;
    dlerror();
    dlclose(module);
  }
  return 0;
}
