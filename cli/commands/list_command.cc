#include <flashbuf/device_config.h>
#include <flashbuf/policy.h>
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/flags/command.h"
#include "cli/flags/output.h"

namespace flashbuf::cli {
namespace {

template <typename Info>
Json AlgorithmJson(const Info& info) {
  Json json;
  json["name"] = info.name;
  json["idea"] = info.idea;
  json["source"] = info.source;
  json["options"] = info.options;
  json["reconstruction"] = info.reconstruction;
  return json;
}

Json PresetJson(const ChipModel& chip) {
  Json json;
  json["name"] = chip.name;
  json["source"] = chip.source;
  json["page_size"] = chip.page_size;
  json["pages_per_block"] = chip.pages_per_block;
  json["blocks"] = chip.blocks;
  json["read_us"] = chip.read.time.count();
  json["program_us"] = chip.program.time.count();
  json["erase_us"] = chip.erase.time.count();
  json["transfer_us"] = chip.transfer.count();
  json["read_uj"] = chip.read.energy_uj;
  json["program_uj"] = chip.program.energy_uj;
  json["erase_uj"] = chip.erase.energy_uj;
  json["endurance"] = chip.endurance;
  return json;
}

Json Catalogue() {
  Json catalogue;
  for (const PolicyInfo& policy : ListPolicies()) {
    Json json = AlgorithmJson(policy);
    json["flash_aware"] = policy.flash_aware;
    json["offline"] = policy.offline;
    catalogue["policies"].push_back(json);
  }
  for (const FtlInfo& ftl : ListFtls()) catalogue["ftls"].push_back(AlgorithmJson(ftl));
  for (const ChipModel& chip : ListPresets()) catalogue["devices"].push_back(PresetJson(chip));
  return catalogue;
}

std::string OptionsText(const Json& algorithm) {
  return fmt::format("{}", fmt::join(algorithm["options"].get<std::vector<std::string>>(), " "));
}

std::string AlgorithmsText(const Json& algorithms) {
  std::string text;
  for (const Json& algorithm : algorithms) {
    std::string about = algorithm["source"];
    if (algorithm.value("flash_aware", false)) about += "; flash-aware";
    if (algorithm.value("offline", false)) about += "; replay only";
    if (algorithm.value("reconstruction", false)) about += "; reconstruction";
    text += fmt::format("  {:<15}{}\n{:17}{}\n", algorithm.value("name", ""),
                        algorithm.value("idea", ""), "", about);
    if (!algorithm["options"].empty()) {
      text += fmt::format("{:17}options: {}\n", "", OptionsText(algorithm));
    }
  }
  return text;
}

std::string CatalogueText(const Json& catalogue) {
  using enum Column::Style;
  const Layout devices{.columns = {{"device", "/name"},
                                   {"page", "/page_size", kSize},
                                   {"pages a\nblock", "/pages_per_block", kCount},
                                   {"blocks", "/blocks", kCount},
                                   {"read", "/read_us", kTime},
                                   {"program", "/program_us", kTime},
                                   {"erase", "/erase_us", kTime},
                                   {"endurance", "/endurance", kCount},
                                   {"source", "/source"}}};
  return fmt::format(
      "Policies (--policy NAME:option=value)\n{}\nFTLs (--ftl NAME:option=value)\n{}\n"
      "A reconstruction follows a short description, and may differ from its authors' code.\n\n"
      "Devices (--device NAME)\n{}",
      AlgorithmsText(catalogue["policies"]), AlgorithmsText(catalogue["ftls"]),
      ResultsTable(devices, catalogue["devices"]));
}

std::string CatalogueCsv(const Json& catalogue) {
  Json rows;
  for (const auto& kind : catalogue.items()) {
    for (const Json& entry : kind.value()) {
      Json row;
      row["kind"] = kind.key();
      row.update(entry);
      if (entry.contains("options")) row["options"] = OptionsText(entry);
      rows.push_back(row);
    }
  }
  return ResultsCsv(rows);
}

int RunList(const Arguments& arguments) {
  const Json catalogue = Catalogue();
  const OutputFormat format = ChosenFormat(arguments);
  if (format == OutputFormat::kJson) {
    Print(JsonText(catalogue));
  } else {
    Print(format == OutputFormat::kCsv ? CatalogueCsv(catalogue) : CatalogueText(catalogue));
  }
  return 0;
}

}  // namespace

Command ListCommand() {
  return {.name = "list",
          .summary = "List the policies, FTLs and devices",
          .example = "flashbuf list --json",
          .flags = OutputFlags(),
          .run = RunList};
}

}  // namespace flashbuf::cli
