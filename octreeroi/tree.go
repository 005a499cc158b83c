package octreeroi

import (
	"errors"
	"fmt"
	"slices"
)

const (
	// MaxDepth is the most levels below the root: 32 halvings exhaust a coordinate.
	MaxDepth = 32
	// maxNodes is what the largest UDP datagram can carry.
	maxNodes = 1 << 16
)

// Region is a box and what is asked, or applied, for it.
type Region struct {
	Box        Box
	Priority   uint8  // Higher is more important.
	Attributes []byte // This is a mask of N bytes.
}

// Tree is a set of regions: the body of a request and of the header extension.
// The zero value is the whole space, in absolute form.
type Tree struct {
	// Bounds, if not nil, is the space that the relative form carries.
	Bounds *Box
	// Nodes is the octree in pre-order. Each zero byte is a leaf, and a region.
	Nodes []byte
	// Priorities is nil, or a byte for each leaf.
	Priorities []byte
	// Attributes is nil, or N bytes for each leaf.
	Attributes []byte
	// LevelOfDetail is not nil if a received body has the L flag. It is the rest of
	// that body, fill included, for which the draft has no encoding. It is never sent.
	LevelOfDetail []byte
}

// Options say what Build puts in a tree besides the octree.
type Options struct {
	Relative       bool // The tree then carries the space's box.
	Priorities     bool
	AttributeBytes int // N; 0 for no attributes
}

// Build returns the tree whose leaves cover the regions, splitting space at most
// depth times. A leaf that several regions touch takes the highest priority and
// all their attributes.
func Build(space Box, depth int, options Options, regions ...Region) (Tree, error) {
	if depth < 0 || depth > MaxDepth {
		return Tree{}, fmt.Errorf("a depth of %d is outside 0 to %d", depth, MaxDepth)
	}
	err := space.check()
	for _, r := range regions {
		if err = errors.Join(err, r.Box.check()); len(r.Attributes) != 0 && len(r.Attributes) != options.AttributeBytes {
			err = errors.Join(err, fmt.Errorf("a region has %d attribute bytes, not %d", len(r.Attributes), options.AttributeBytes))
		}
	}
	if err != nil {
		return Tree{}, err
	}
	if regions = touching(space, regions); len(regions) == 0 {
		return Tree{}, errors.New("no region lies in the space, and a tree cannot be empty")
	}
	var t Tree
	if options.Relative {
		t.Bounds = &space
	}
	if !t.grow(space, depth, options, regions) {
		return Tree{}, fmt.Errorf("the tree has more than %d nodes: use a smaller depth", maxNodes)
	}
	return t, nil
}

func touching(cell Box, regions []Region) []Region {
	return slices.DeleteFunc(slices.Clone(regions), func(r Region) bool {
		_, ok := cell.intersect(r.Box)
		return !ok
	})
}

// merge returns what the regions ask for together.
func merge(regions []Region, options Options) Region {
	all := Region{Attributes: make([]byte, max(options.AttributeBytes, 0))}
	for _, r := range regions {
		if options.Priorities {
			all.Priority = max(all.Priority, r.Priority)
		}
		for i, mask := range r.Attributes {
			all.Attributes[i] |= mask
		}
	}
	return all
}

func (t *Tree) grow(cell Box, depth int, options Options, regions []Region) bool {
	if len(t.Nodes) == maxNodes {
		return false
	}
	node := len(t.Nodes)
	t.Nodes = append(t.Nodes, 0)
	all := merge(regions, options)
	covering := slices.DeleteFunc(slices.Clone(regions), func(r Region) bool {
		common, _ := cell.intersect(r.Box)
		return common != cell
	})
	everywhere := merge(covering, options)
	if uniform := len(covering) > 0 && everywhere.Priority == all.Priority &&
		slices.Equal(everywhere.Attributes, all.Attributes); uniform || depth == 0 {
		if options.Priorities {
			t.Priorities = append(t.Priorities, all.Priority)
		}
		t.Attributes = append(t.Attributes, all.Attributes...)
		return true
	}
	for octant := range upperHalves {
		if inside := touching(cell.octant(octant), regions); len(inside) > 0 {
			t.Nodes[node] |= octantBit(octant)
			if !t.grow(cell.octant(octant), depth-1, options, inside) {
				return false
			}
		}
	}
	return true
}

// walk visits the leaves of the octree that starts nodes, and returns what follows it.
func walk(nodes []byte, cell Box, depth int, leaf func(Box)) (rest []byte, err error) {
	switch {
	case depth > MaxDepth:
		return nil, fmt.Errorf("the tree is deeper than %d levels", MaxDepth)
	case len(nodes) == 0:
		return nil, errors.New("the tree is cut short")
	case nodes[0] == 0:
		leaf(cell)
	}
	rest = nodes[1:]
	for octant := 0; octant < len(upperHalves) && err == nil; octant++ {
		if nodes[0]&octantBit(octant) != 0 {
			rest, err = walk(rest, cell.octant(octant), depth+1, leaf)
		}
	}
	return rest, err
}

func (t Tree) nodes() []byte {
	if t.Nodes == nil {
		return []byte{0}
	}
	return t.Nodes
}

// Regions lists the leaves in order. The absolute form divides space; the
// relative form ignores it.
func (t Tree) Regions(space Box) (Regions, error) {
	if t.Bounds != nil {
		space = *t.Bounds
	}
	if err := space.check(); err != nil {
		return nil, err
	}
	var regions Regions
	rest, err := walk(t.nodes(), space, 0, func(b Box) { regions = append(regions, Region{Box: b}) })
	switch n := len(regions); {
	case err != nil:
		return nil, err
	case len(rest) > 0:
		return nil, fmt.Errorf("%d bytes follow the tree's last node", len(rest))
	case t.Priorities != nil && len(t.Priorities) != n, len(t.Attributes)%n != 0:
		return nil, fmt.Errorf("%d priorities and %d attribute bytes do not suit %d leaves", len(t.Priorities), len(t.Attributes), n)
	}
	size := len(t.Attributes) / len(regions)
	for i := range regions {
		if t.Priorities != nil {
			regions[i].Priority = t.Priorities[i]
		}
		if size > 0 {
			regions[i].Attributes = t.Attributes[i*size : (i+1)*size : (i+1)*size]
		}
	}
	return regions, nil
}

// Regions are the leaves of a tree, which do not overlap.
type Regions []Region

// Find returns the region that holds p, if any.
func (rs Regions) Find(p Point) (Region, bool) {
	for _, r := range rs {
		if r.Box.Contains(p) {
			return r, true
		}
	}
	return Region{}, false
}
