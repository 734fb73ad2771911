#pragma once

#include "vfs/sqlite/journal_commits.h"
#include "vfs/sqlite/wal_commits.h"
#include "vfs/volume/store.h"

namespace flashbuf::sqlite {

// All that a database has only while it is buffered.
struct Buffer {
  // Reads a log that a crash left. `journal_path` is on the host, for an image too.
  Buffer(const Store& store, const Settings& settings, std::string journal_path, Notify notify)
      : file(*store.volume, store.database, settings, std::move(notify)),
        journal(file, publishing, std::move(journal_path)),
        wal(file, publishing, /*may_share_syncs=*/!settings.sync_interval) {}

  LoggedFile file;
  SharedMutex publishing;  // Keeps reads of the committed file apart from a commit's publication.
  JournalCommits journal;
  WalCommits wal;
};

}  // namespace flashbuf::sqlite
