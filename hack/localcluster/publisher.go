package localcluster

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
)

// PublisherToken applies the publisher role and config/samples/publisher.yaml, and returns a day's
// token that may publish to the default namespace and do nothing else.
func (c *Cluster) PublisherToken(ctx context.Context) (string, error) {
	config := filepath.Join(Root(), "config")
	out, err := c.Kubectl(ctx, "apply",
		"-f", filepath.Join(config, "rbac", "users", "publisher.yaml"),
		"-f", filepath.Join(config, "samples", "publisher.yaml")).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("applying the publisher: %w\n%s", err, out)
	}
	return c.outhookToken(ctx, "shop")
}

// outhookToken returns a day's token of a ServiceAccount in the default namespace, for Outhook alone.
func (c *Cluster) outhookToken(ctx context.Context, account string) (string, error) {
	var stderr strings.Builder
	cmd := c.Kubectl(ctx, "create", "token", account, "--audience", "outhook", "--duration", "24h")
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("creating a token for %s: %w\n%s", account, err, &stderr)
	}
	return strings.TrimSpace(string(out)), nil
}
