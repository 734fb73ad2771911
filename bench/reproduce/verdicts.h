#pragma once

#include <nlohmann/json.hpp>

#include "bench/reproduce/experiment.h"

namespace flashbuf::bench {

struct Verdicts {
  std::vector<std::string> notes;  // The paper, its set-up and the traces.
  nlohmann::ordered_json claims = nlohmann::ordered_json::array();
  nlohmann::ordered_json results = nlohmann::ordered_json::array();  // Of every run.
};

// Runs the paper's experiment, and weighs each of its claims.
[[nodiscard]] Verdicts Judge(const Paper& paper, const Laboratory::Options& options);

}  // namespace flashbuf::bench
