/* A plain element with one pad on each side. */
#pragma once

#include "bridge.h"

void bridge_filter_init (Bridge *self);
