flashbuf_tests(sql flashbuf::sql)
