// Package wording turns errors into sentences for a viewer, who has no terminal.
package wording

import (
	"slices"
	"strings"
	"unicode"
)

// Sentence returns an error's text as one, without the clauses that advise a flag or a command.
func Sentence(err error) string {
	clauses := strings.Split(err.Error(), "; ")
	kept := slices.DeleteFunc(slices.Clone(clauses[1:]), isForTerminal)
	letters := []rune(strings.Join(append(clauses[:1], kept...), "; "))
	if len(letters) > 0 {
		letters[0] = unicode.ToUpper(letters[0])
	}
	return strings.TrimRight(string(letters), ".") + "."
}

func isForTerminal(clause string) bool {
	return slices.ContainsFunc([]string{"--", "hmpg ", " | ", "gst-launch"}, func(word string) bool {
		return strings.Contains(clause, word)
	})
}
