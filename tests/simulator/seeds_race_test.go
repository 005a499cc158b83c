//go:build race

package simulator

// The race detector makes each seed ten times slower, and the search has no shared state but its sources.
const defaultSeeds = 50
