add_executable(stock_client stock_client.cc)
target_link_libraries(stock_client PRIVATE flashbuf::workloads)
