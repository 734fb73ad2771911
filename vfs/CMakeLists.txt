flashbuf_library(vfs FOLDERS volume commit PUBLIC flashbuf::settings PRIVATE PkgConfig::liblz4)
# Released link lines name no library for the settings, and expect them in this one.
target_sources(flashbuf_vfs PRIVATE $<TARGET_OBJECTS:flashbuf_settings>)

flashbuf_library(sqlite FOLDERS sqlite PUBLIC flashbuf::vfs SQLite::SQLite3)
# Or -lflashbuf_sqlite would find the extension.
set_target_properties(flashbuf_sqlite PROPERTIES OUTPUT_NAME flashbuf_sqlite_vfs)

if(FLASHBUF_PROGRAM)
  flashbuf_library(mount FOLDERS mount PUBLIC flashbuf::sqlite PRIVATE PkgConfig::fuse3)
  target_compile_definitions(flashbuf_mount PRIVATE FUSE_USE_VERSION=35)
endif()
