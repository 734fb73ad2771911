// Sizing a device, which takes both its chip and its FTL.
#pragma once

#include "nandsim/chip/geometry.h"

namespace flashbuf::nand {

// Sizes a new device. Throws kInvalidArgument past a limit.
[[nodiscard]] Blueprint DrawBlueprint(const DeviceConfig& wanted);
// Throws kInvalidArgument unless DrawBlueprint could have made `blueprint`.
void CheckBlueprint(const Blueprint& blueprint);
void CheckFaults(const Faults& faults);

}  // namespace flashbuf::nand
