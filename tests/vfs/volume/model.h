#pragma once

#include <functional>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "vfs/volume/nand_volume.h"

namespace flashbuf::testing {

// Makes up random calls to a volume, and knows every state in which a crash may leave it.
class VolumeModel {
 public:
  using Call = std::function<void(NandVolume&)>;

  // Offsets and sizes are a few times `unit`.
  VolumeModel(std::uint64_t seed, std::size_t unit) : random_(seed), unit_(unit) {}

  // The state after the call is possible at once; Returned() gives what its return promises.
  [[nodiscard]] Call Next();
  void Returned();
  // Only the latest state is possible.
  void Settle();

  [[nodiscard]] bool Allows(NandVolume& volume) const;

 private:
  static constexpr int kUnspecified = -1;
  using Version = std::vector<std::int16_t>;
  using Names = std::map<std::string, std::size_t>;  // To indexes of `files_`.
  struct ModelFile {
    std::vector<Version> versions{1};  // Since its last sync.
    std::size_t named_at = 0;          // An index of `names_`.
  };

  [[nodiscard]] std::size_t Below(std::size_t bound) { return random_() % bound; }
  [[nodiscard]] std::string AnyName();
  [[nodiscard]] Call ChangeNames(const std::string& name);
  [[nodiscard]] Call ChangeFile(const std::string& name);
  [[nodiscard]] static bool Allows(const ModelFile& file, const std::string& contents);

  std::mt19937_64 random_;
  const std::size_t unit_;
  std::vector<ModelFile> files_;
  std::vector<Names> names_{1};
  std::size_t durable_names_ = 0;
  std::function<void()> promise_;
};

}  // namespace flashbuf::testing
