#include <flashbuf/result.h>

#include <nlohmann/json.hpp>

namespace flashbuf {
namespace {

using ResultJson = nlohmann::ordered_json;

double RatioOrZero(std::uint64_t part, std::uint64_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

ResultJson PoolJson(const PoolStats& pool) {
  ResultJson json;
  json["frames"] = pool.frames;
  json["references"] = pool.references;
  json["misses"] = pool.misses;
  json["write_backs"] = pool.write_backs;
  json["subpages_written"] = pool.subpages_written;
  json["hit_ratio"] = pool.hit_ratio();
  return json;
}

ResultJson MapJson(const DeviceCounters& counters) {
  ResultJson json;
  json["accesses"] = counters.map_accesses;
  json["misses"] = counters.map_misses;
  json["write_backs"] = counters.map_write_backs;
  json["miss_ratio"] = RatioOrZero(counters.map_misses, counters.map_accesses);
  json["write_back_ratio"] = RatioOrZero(counters.map_write_backs, counters.map_accesses);
  return json;
}

ResultJson WearJson(const WearSummary& wear) {
  ResultJson json;
  json["min"] = wear.min;
  json["max"] = wear.max;
  json["mean"] = wear.mean;
  json["stddev"] = wear.stddev;
  return json;
}

ResultJson DeviceJson(const Result& result) {
  const DeviceCounters& counters = result.device.counters;
  ResultJson json;
  json["page_size"] = result.settings.device.chip.page_size;
  json["host_reads"] = counters.host_reads;
  json["host_writes"] = counters.host_writes;
  json["reads"] = counters.reads;
  json["programs"] = counters.programs;
  json["erases"] = counters.erases;
  json["busy_us"] = counters.busy.count();
  json["energy_uj"] = counters.energy_uj;
  for (std::size_t cause = 0; cause < kCauseNames.size(); ++cause) {
    json["programs_by_cause"][std::string(kCauseNames[cause])] = counters.programs_by_cause[cause];
  }
  json["wear"] = WearJson(result.device.wear);
  json["bad_blocks"] = result.device.bad_blocks;
  json["worn_out"] = result.device.worn_out;
  json["map"] = MapJson(counters);
  json["ftl_ram_bytes"] = result.device.ftl_ram_bytes;
  if (!result.erases_by_block.empty()) json["erases_by_block"] = result.erases_by_block;
  return json;
}

ResultJson AmplificationJson(const Result& result) {
  const DeviceCounters& counters = result.device.counters;
  const double buffer = RatioOrZero(counters.host_writes * result.settings.device.chip.page_size,
                                    result.engine_bytes);
  const double device = RatioOrZero(counters.programs, counters.host_writes);
  ResultJson json;
  json["engine_bytes"] = result.engine_bytes;
  json["buffer"] = buffer;
  json["device"] = device;
  json["total"] = buffer * device;
  return json;
}

ResultJson SharingJson(const SharingStats& sharing) {
  std::uint64_t stock_commits = 0;
  for (const auto& [reason, commits] : sharing.stock_commits) stock_commits += commits;
  ResultJson json;
  json["state"] = sharing.buffering ? "buffering" : "stock";
  json["reason"] = sharing.reason;
  json["hand_overs"] = sharing.hand_overs;
  json["buffered_commits"] = sharing.buffered_commits;
  json["stock_commits"] = stock_commits;
  json["stock_commits_by_reason"] = sharing.stock_commits;
  return json;
}

}  // namespace

nlohmann::ordered_json ToJson(const Result& result) {
  ResultJson json;
  for (const auto& [key, value] : result.settings.ToKeyValues()) json["settings"][key] = value;
  json["workload"] = ResultJson::object();
  json["pool"] = PoolJson(result.pool);
  json["device"] = DeviceJson(result);
  json["write_amplification"] = AmplificationJson(result);
  if (result.sharing) json["sharing"] = SharingJson(*result.sharing);
  if (result.disk) json["disk"] = ToJson(*result.disk);
  return json;
}

nlohmann::ordered_json ToJson(const DiskStats& disk) {
  return {
      {"bytes_written", disk.bytes_written}, {"flushes", disk.flushes}, {"source", disk.source}};
}

}  // namespace flashbuf
