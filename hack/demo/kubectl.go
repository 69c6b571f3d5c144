package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// show runs kubectl in the demo's folder, and prints the command with its output.
func (s *stack) show(ctx context.Context, args ...string) error {
	fmt.Printf("$ kubectl %s\n", strings.Join(args, " "))
	out, err := s.kubectl(ctx, args...)
	fmt.Print(out)
	return err
}

// await waits quietly until object reaches state, written as for "kubectl wait --for".
func (s *stack) await(ctx context.Context, object, state string, flags ...string) error {
	out, err := s.kubectl(ctx, append([]string{"wait", object, "--for", state, "--timeout", patience.String()}, flags...)...)
	if err != nil {
		current, _ := s.kubectl(ctx, append([]string{"get", object, "-o", "yaml"}, flags...)...) // Its own failure is worth showing too.
		return fmt.Errorf("%w\n%s%s", err, out, current)
	}
	return nil
}

func (s *stack) kubectl(ctx context.Context, args ...string) (string, error) {
	cmd := s.cluster.Kubectl(ctx, args...)
	cmd.Dir = s.dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("kubectl %s: %w", strings.Join(args, " "), err)
	}
	return string(out), err
}

// pluginCommand returns a command that runs "kubectl outhook" against the demo's cluster.
func (s *stack) pluginCommand(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, s.operator.Binary, args...)
	cmd.Env = append(os.Environ(), s.cluster.KubectlEnv()...)
	return cmd
}
