flashbuf_library(settings FOLDERS .
                 PUBLIC flashbuf::bufmgr flashbuf::nandsim nlohmann_json::nlohmann_json
                 PRIVATE tomlplusplus::tomlplusplus)
