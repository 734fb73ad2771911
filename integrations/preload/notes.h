#pragma once

namespace flashbuf::run {

// Tells `flashbuf run` of a loaded file. `suffix` is one of run_protocol.h's. As for the loader, an
// empty `file` is the program itself.
void LeaveNote(const char* suffix, const char* file);

}  // namespace flashbuf::run
