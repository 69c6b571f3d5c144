// Outhook is a Kubernetes operator that sends webhooks. This one binary is its controller, its
// dispatcher, its portal and, when named kubectl-outhook, its kubectl plugin.
package main

import (
	"os"
	_ "time/tzdata" // Expressions name time zones, and the image has no zone files.

	"sigs.k8s.io/controller-runtime/pkg/manager/signals"

	"outhook.dev/outhook/controllers"
	"outhook.dev/outhook/dispatcher"
	"outhook.dev/outhook/internal/cli"
	"outhook.dev/outhook/portal"
)

func main() {
	os.Exit(cli.Run(signals.SetupSignalHandler(), os.Args, controllers.Command(), dispatcher.Command(), portal.Command()))
}
