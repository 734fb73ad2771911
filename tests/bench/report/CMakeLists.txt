if(FLASHBUF_PROGRAM)
  flashbuf_tests(report nlohmann_json::nlohmann_json SLOW ReportInBrowser)
  add_dependencies(report_tests flashbuf)
endif()
