package hjif

import (
	"bufio"
	"encoding/json"
	"iter"
)

// object keeps its keys in order.
type object []member

type member struct {
	key   string
	value any
}

func (o *object) addIf(has bool, key string, value any) {
	if has {
		*o = append(*o, member{key, value})
	}
}

// list makes its items only as they are printed, so that a long one costs no memory.
type list iter.Seq[object]

func listOf[T any](items []T, convert func(T) object) list {
	return func(yield func(object) bool) {
		for _, item := range items {
			if !yield(convert(item)) {
				return
			}
		}
	}
}

// printer puts each item of a list on a line of its own.
type printer struct {
	out           *bufio.Writer
	bytes, values int
}

func (p *printer) print(text string) {
	p.bytes += len(text)
	_, _ = p.out.WriteString(text) // Flush reports
}

func (p *printer) object(o object, indent string) {
	p.values += 1 + len(o)
	for i, m := range o {
		p.print([...]string{`{"`, `, "`}[min(i, 1)] + m.key + `": `)
		if items, ok := m.value.(list); ok {
			p.list(items, indent+" ")
		} else {
			text, _ := json.Marshal(m.value) // Its numbers are finite.
			p.print(string(text))
		}
	}
	p.print("}")
}

func (p *printer) list(items list, indent string) {
	p.print("[")
	separator := "\n"
	for item := range items {
		p.print(separator + indent)
		p.object(item, indent)
		separator = ",\n"
	}
	p.print("]")
}
