#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace flashbuf::cli {

// An array of StatusJson, in Prometheus's text format 0.0.4.
[[nodiscard]] std::string PrometheusText(const nlohmann::ordered_json& results);

}  // namespace flashbuf::cli
