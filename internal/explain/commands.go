// Package explain says what state a Webhook or a delivery is in, what became of an event, and what
// to do about it. Its functions go by fields and reasons, never by a message, and use no network.
package explain

import (
	"regexp"
	"strings"
)

// Commands writes the command lines that explanations suggest.
type Commands struct {
	// Program is how the user calls the plugin.
	Program string
	// Context is the kubeconfig context that the user asked for, if any.
	Context string
}

// Plugin writes a command line of the plugin that acts in a namespace.
func (c Commands) Plugin(namespace string, words ...string) string {
	return c.Program + " " + strings.Join(words, " ") + c.Scope(namespace)
}

// Scope writes the flags that keep a command in a namespace of the same cluster.
func (c Commands) Scope(namespace string) string {
	if c.Context != "" {
		return " -n " + namespace + " --context " + Quote(c.Context)
	}
	return " -n " + namespace
}

// SendAll writes the command that sends now all that waits or has failed for a Webhook.
func (c Commands) SendAll(namespace, webhook string) string {
	return c.Plugin(namespace, "resume", webhook) + " --replay"
}

var shellWord = regexp.MustCompile(`^[A-Za-z0-9_./:@-]+$`)

// Quote makes text one word for a POSIX shell.
func Quote(text string) string {
	if shellWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
