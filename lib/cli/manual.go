package cli

import (
	"fmt"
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

func (p *Param) signature() string {
	if p.other != "" {
		return p.name + "=, " + p.other + "=" + p.kind
	}
	return p.name + "=" + p.kind
}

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

func (c *Command) sections() (own, common section) {
	own.title, common.title = "PARAMETERS", "PARAMETERS OF EVERY FILTER"
	for _, p := range c.params {
		if p.common {
			common.params = append(common.params, p)
		} else {
			own.params = append(own.params, p)
		}
	}
	return own, common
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
	own, common := c.sections()
	for _, s := range []section{own, common} {
		page.WriteString(s.title + "\n")
		for _, p := range s.params {
			page.WriteString("    " + p.signature() + "\n" + wrap(p.description(), "        "))
		}
		page.WriteString("\n")
	}
	fmt.Fprintf(&page, "    %s\n\nEXAMPLE\n    %s\n", commonAdvice, strings.Join(m.exampleLines(), "\n    "))
	return page.String()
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
	page.WriteString("| Parameter | Values | Default | Meaning |\n|---|---|---|---|\n")
	own, _ := c.sections()
	for _, p := range own.params {
		fmt.Fprintf(&page, "| `%s=` | %s | %s | %s |\n", p.name, strings.ReplaceAll(p.kind, "|", ", "), escape(p.fallback), escape(p.meaning()))
	}
	fmt.Fprintf(&page, "\nExample:\n\n    %s\n", strings.Join(m.exampleLines(), "\n    "))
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
	for _, s := range []section{own, common} {
		page.WriteString(".SH " + s.title + "\n")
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
