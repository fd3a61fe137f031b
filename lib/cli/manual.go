package cli

import (
	"fmt"
	"slices"
	"strings"
)

// Manual is the prose of a filter's manual page; the parameters add the rest.
type Manual struct {
	// Name is the program's, such as "sfpwdip".
	Name string
	// Summary says in one line what the filter does.
	Summary string
	// Usage is the synopsis; if empty, "< in.rsf NAME [key=value ...] > out.rsf".
	Usage string
	// Details is plain text, in paragraphs that blank lines separate.
	Details string
	// Example is one or more shell lines.
	Example string
	// NoInput marks a filter that makes data and does not read standard input.
	NoInput bool
}

const (
	pageWidth    = 100
	commonAdvice = "par=FILE reads more parameters from a file. The last value of a key wins."
)

func (m Manual) usage() string {
	switch {
	case m.Usage != "":
		return m.Usage
	case m.NoInput:
		return m.Name + " [key=value ...] > out.rsf"
	}
	return "< in.rsf " + m.Name + " [key=value ...] > out.rsf"
}

func (m Manual) paragraphs() []string {
	var paragraphs []string
	for paragraph := range strings.SplitSeq(m.Details, "\n\n") {
		if words := strings.Fields(paragraph); len(words) > 0 {
			paragraphs = append(paragraphs, strings.Join(words, " "))
		}
	}
	return paragraphs
}

func (m Manual) exampleLines() []string {
	var lines []string
	for line := range strings.Lines(strings.TrimSpace(m.Example)) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines
}

// keys returns the parameter's key, or the range of its series, with each key between two marks.
func (p *Param) keys(mark string) string {
	key := func(name string) string { return mark + name + "=" + mark }
	switch {
	case p.series != "":
		return key(p.name) + " to " + key(p.series)
	case p.other != "":
		return key(p.name) + ", " + key(p.other)
	}
	return key(p.name)
}

func (p *Param) signature() string { return p.keys("") + p.kind }

func (p *Param) meaning() string {
	if p.limit != "" {
		return p.help + "; " + p.limit
	}
	return p.help
}

func (p *Param) description() string {
	switch {
	case p.required:
		return p.meaning() + " (required)"
	case p.fallback != "":
		return p.meaning() + " (default: " + p.fallback + ")"
	}
	return p.meaning()
}

// section is a titled list of parameters.
type section struct {
	title  string
	params []*Param
}

// Group lists the named parameters under a heading of the manual, which says what
// task they serve. Parameters of no group come first, so leave out those of everyday
// use. Names that are not declared, or are in a group already, are passed over.
func (c *Command) Group(title string, names ...string) {
	at := slices.IndexFunc(c.groups, func(s section) bool { return s.title == title })
	if at < 0 {
		at, c.groups = len(c.groups), append(c.groups, section{title: title})
	}
	for _, name := range names {
		if p := c.find(name); p != nil && !p.grouped && !p.unlisted {
			p.grouped = true
			c.groups[at].params = append(c.groups[at].params, p)
		}
	}
}

// Series gives numbered parameters one entry in the manual, as in "d2= to d5=". The
// entry has the given text, and the default and range of the first.
func (c *Command) Series(prefix string, first, last int, help string) {
	head := c.find(fmt.Sprint(prefix, first))
	head.help = help
	for number := first + 1; number <= last; number++ {
		head.series = fmt.Sprint(prefix, number)
		c.find(head.series).unlisted = true
	}
}

// sections returns the filter's own parameters by task, and those of every filter.
func (c *Command) sections() (own []section, common section) {
	everyday := section{title: "Parameters"}
	common.title = "Parameters of every filter"
	for _, p := range c.params {
		switch {
		case p.common:
			common.params = append(common.params, p)
		case !p.grouped && !p.unlisted:
			everyday.params = append(everyday.params, p)
		}
	}
	own = append([]section{everyday}, c.groups...)
	return slices.DeleteFunc(own, func(s section) bool { return len(s.params) == 0 }), common
}

// wrap fills lines that start with indent.
func wrap(text, indent string) string {
	var page strings.Builder
	line := ""
	for _, word := range strings.Fields(text) {
		if line != "" && len(indent)+len(line)+len(word) > pageWidth {
			page.WriteString(indent + line[1:] + "\n")
			line = ""
		}
		line += " " + word
	}
	return page.String() + indent + strings.TrimPrefix(line, " ") + "\n"
}

func (c *Command) textPage() string {
	var page strings.Builder
	m := c.manual
	fmt.Fprintf(&page, "NAME\n    %s - %s\n\nSYNOPSIS\n    %s\n\nDESCRIPTION\n", m.Name, m.Summary, m.usage())
	for _, paragraph := range m.paragraphs() {
		page.WriteString(wrap(paragraph, "    ") + "\n")
	}
	fmt.Fprintf(&page, "EXAMPLE\n    %s\n\n", strings.Join(m.exampleLines(), "\n    "))
	own, common := c.sections()
	for _, s := range append(own, common) {
		page.WriteString(strings.ToUpper(s.title) + "\n")
		for _, p := range s.params {
			page.WriteString("    " + p.signature() + "\n" + wrap(p.description(), "        "))
		}
		page.WriteString("\n")
	}
	return page.String() + "    " + commonAdvice + "\n"
}

// markdownPage leaves out the common parameters, which the reference gives once.
func (c *Command) markdownPage() string {
	escape := strings.NewReplacer("|", `\|`, "*", `\*`, "<", `\<`).Replace
	var page strings.Builder
	m := c.manual
	fmt.Fprintf(&page, "# %s\n\n%s.\n\n    %s\n\n", m.Name, strings.TrimSuffix(m.Summary, "."), m.usage())
	for _, paragraph := range m.paragraphs() {
		page.WriteString(wrap(escape(paragraph), "") + "\n")
	}
	fmt.Fprintf(&page, "## Example\n\n    %s\n", strings.Join(m.exampleLines(), "\n    "))
	own, _ := c.sections()
	for _, s := range own {
		page.WriteString("\n## " + s.title + "\n\n| Parameter | Values | Default | Meaning |\n|---|---|---|---|\n")
		for _, p := range s.params {
			fmt.Fprintf(&page, "| %s | %s | %s | %s |\n", p.keys("`"), strings.ReplaceAll(p.kind, "|", ", "), escape(p.fallback), escape(p.meaning()))
		}
	}
	return page.String()
}

// keysPage is for programs that run the filter: a line for each parameter, with
// its name and its kind. A file to write has the kind "output".
func (c *Command) keysPage() string {
	var page strings.Builder
	for _, p := range c.params {
		kind := p.kind
		if p.output != nil {
			kind = "output"
		}
		page.WriteString(p.name + " " + kind + "\n")
	}
	return page.String()
}

func (c *Command) manPage() string {
	// \& keeps a leading full stop or quote from starting a request.
	line := func(text string) string { return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`).Replace(text) + "\n" }
	var page strings.Builder
	m := c.manual
	fmt.Fprintf(&page, ".TH %s 1 \"\" \"tracefill %s\"\n.SH NAME\n%s \\- %s\n", strings.ToUpper(m.Name), Version(), m.Name, m.Summary)
	page.WriteString(".SH SYNOPSIS\n" + line(m.usage()) + ".SH DESCRIPTION\n")
	for _, paragraph := range m.paragraphs() {
		page.WriteString(".PP\n" + line(paragraph))
	}
	own, common := c.sections()
	for _, s := range append(own, common) {
		page.WriteString(".SH " + strings.ToUpper(s.title) + "\n")
		for _, p := range s.params {
			page.WriteString(".TP\n.B " + line(p.signature()) + line(p.description()))
		}
	}
	page.WriteString(".PP\n" + line(commonAdvice) + ".SH EXAMPLE\n.nf\n")
	for _, example := range m.exampleLines() {
		page.WriteString(line(example))
	}
	return page.String() + ".fi\n"
}
