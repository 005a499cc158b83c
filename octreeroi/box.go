// Package octreeroi implements draft-engelbart-avtcore-rtcp-point-cloud-roi-00:
// a receiver asks for regions of a point cloud over RTCP, and the sender says in
// an RTP header extension which regions it applies.
//
// It is experimental, because the draft is unfinished.
package octreeroi

import "fmt"

// Point is a place in the cloud's space: X, Y and Z.
type Point [3]int32

// Box includes Min and excludes Max.
type Box struct{ Min, Max Point }

// Contains reports whether p lies in b.
func (b Box) Contains(p Point) bool {
	for axis := range p {
		if p[axis] < b.Min[axis] || p[axis] >= b.Max[axis] {
			return false
		}
	}
	return true
}

func (b Box) check() error {
	for axis := range b.Min {
		if b.Min[axis] > b.Max[axis] {
			return fmt.Errorf("a box's minimum %c of %d exceeds its maximum of %d", "XYZ"[axis], b.Min[axis], b.Max[axis])
		}
	}
	return nil
}

// intersect returns the common part, and whether there is any.
func (b Box) intersect(other Box) (common Box, ok bool) {
	for axis := range b.Min {
		common.Min[axis], common.Max[axis] = max(b.Min[axis], other.Min[axis]), min(b.Max[axis], other.Max[axis])
		if common.Min[axis] >= common.Max[axis] {
			return Box{}, false
		}
	}
	return common, true
}

// upperHalves is the draft's Table 1: the axes on which each octant is positive.
var upperHalves = [8][3]bool{
	{true, true, true}, {false, true, true}, {false, false, true}, {true, false, true},
	{true, true, false}, {false, true, false}, {false, false, false}, {true, false, false},
}

// octantBit is the octant's bit in a node; octant 0 is the most significant.
func octantBit(octant int) byte { return 0x80 >> octant }

// octant splits at the midpoint rounded down, which belongs to the upper half.
func (b Box) octant(octant int) Box {
	for axis, upper := range upperHalves[octant] {
		middle := int32((int64(b.Min[axis]) + int64(b.Max[axis])) >> 1)
		if upper {
			b.Min[axis] = middle
		} else {
			b.Max[axis] = middle
		}
	}
	return b
}
