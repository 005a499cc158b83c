package main

import (
	"fmt"
	"strings"

	"github.com/spf13/pflag"
)

var completionVerb = verb{
	name: "completion", summary: "print the completion script for bash or zsh",
	help: `Prints a script that completes the verbs, their flags and the flags' choices.
Source it from your shell; in zsh, after autoload bashcompinit && bashcompinit.

  hmpg completion > hmpg.bash`,
	define: func(*pflag.FlagSet) func(*console, []string) error {
		return func(c *console, _ []string) error { return c.print(completion()) }
	},
}

// completionScript takes the verbs, and then the cases. Where no word fits, the shell completes a file's name.
const completionScript = `_hmpg() {
	local IFS=, word=${COMP_WORDS[COMP_CWORD]} words=
	case $COMP_CWORD,${COMP_WORDS[1]},${COMP_WORDS[COMP_CWORD-1]},$word in
	1,* | 2,help,*) words=%s ;;
%s	esac
	words=$(compgen -W "$words" -- "$word")
	IFS=$'\n'
	COMPREPLY=(${words// /\\ })
}
complete -o default -F _hmpg hmpg
`

func completion() string {
	names := []string{"help"}
	var cases strings.Builder
	for _, v := range verbs {
		flags := []string{"--help"}
		for _, f := range v.flags() {
			if choices, ok := f.Value.(choice); ok {
				fmt.Fprintf(&cases, "\t*,%s,--%s,*) words='%s' ;;\n", v.name, f.Name, strings.Join(choices.names, ","))
			}
			flags = append(flags, "--"+f.Name)
		}
		fmt.Fprintf(&cases, "\t*,%s,*,-*) words=%s ;;\n", v.name, strings.Join(flags, ","))
		names = append(names, v.name)
	}
	return fmt.Sprintf(completionScript, strings.Join(names, ","), cases.String())
}
