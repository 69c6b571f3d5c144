// Package cluster is how the roles meet Kubernetes: their common flags, the manager, and the
// cached Secrets, Services and Namespaces that a Webhook is resolved with.
package cluster

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/spf13/pflag"
	"k8s.io/apimachinery/pkg/api/resource"

	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/egress"
)

// Options are the settings that the roles share.
type Options struct {
	Kubeconfig      string
	MetricsAddress  string
	ProbeAddress    string
	PprofAddress    string
	LeaseNamespace  string
	WatchNamespaces []string
	Verbosity       int
	Egress          egress.Rules
	Caps            capacity.Usage
}

// AddFlags binds the options to flags.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.Kubeconfig, "kubeconfig", "", "Path to a kubeconfig. Defaults to $KUBECONFIG, ~/.kube/config, then the Pod's ServiceAccount.")
	flags.StringVar(&o.MetricsAddress, "metrics-bind-address", ":8080", "Address that serves /metrics; 0 turns it off.")
	flags.StringVar(&o.ProbeAddress, "health-probe-bind-address", ":8081", "Address that serves /healthz and /readyz; 0 turns it off.")
	flags.StringVar(&o.PprofAddress, "pprof-bind-address", "0", "Address that serves /debug/pprof; 0 turns it off.")
	flags.StringVar(&o.LeaseNamespace, "lease-namespace", "", "Namespace of the Leases. Defaults to the Pod's or the kubeconfig's.")
	flags.StringSliceVar(&o.WatchNamespaces, "watch-namespaces", nil, "Namespaces to serve, separated by commas. Defaults to all.")
	flags.IntVarP(&o.Verbosity, "v", "v", 0, "Log verbosity; 1 logs every attempt.")
	flags.BoolVar(&o.Egress.AllowHTTP, "allow-http", false, "Allow plain http URLs.")
	flags.Var((*prefixes)(&o.Egress.Allowed), "allow-cidr", "A private or special range that every Webhook may reach. Repeatable.")
	flags.Var((*hosts)(&o.Egress.Hosts), "allow-host", "A name, or name:port, that every Webhook may reach at a private address. Repeatable.")
	flags.Var((*prefixes)(&o.Egress.Grantable), "grantable-cidr", "A range within which the "+egress.AnnotationAllowCIDRs+" annotation of a namespace may allow addresses. Repeatable.")
	o.Caps = capacity.Usage{Objects: 50_000, Bytes: 512 << 20}
	flags.Var(amount{&o.Caps.Objects, resource.DecimalSI}, "max-deliveries", "The most WebhookDeliveries in the cluster. Give both roles the same value.")
	flags.Var(Bytes(&o.Caps.Bytes), "max-delivery-bytes", "The most that all WebhookDeliveries may take in etcd. Give both roles the same value.")
}

// amount is a flag that holds a positive number, which may be written as a Kubernetes quantity.
type amount struct {
	value  *int64
	format resource.Format
}

// Bytes returns a flag that holds a positive number of bytes.
func Bytes(value *int64) pflag.Value { return amount{value, resource.BinarySI} }

func (a amount) Type() string { return "quantity" }

func (a amount) String() string { return resource.NewQuantity(*a.value, a.format).String() }

func (a amount) Set(text string) error {
	quantity, err := resource.ParseQuantity(strings.TrimSuffix(text, "B"))
	value, whole := quantity.AsInt64()
	if err != nil || !whole || value < 1 {
		return errors.New("write a positive whole number, such as 50000 or 512Mi")
	}
	*a.value = value
	return nil
}

// prefixes is a repeatable flag of address ranges.
type prefixes []netip.Prefix

func (p *prefixes) Type() string { return "cidr" }

func (p *prefixes) String() string { return strings.Trim(fmt.Sprint([]netip.Prefix(*p)), "[]") }

func (p *prefixes) Set(value string) error {
	for field := range strings.SplitSeq(value, ",") {
		prefix, err := egress.ParsePrefix(strings.TrimSpace(field))
		if err != nil {
			return err
		}
		*p = append(*p, prefix)
	}
	return nil
}

// hosts is a repeatable flag of host names.
type hosts []egress.Host

func (h *hosts) Type() string { return "host" }

func (h *hosts) String() string { return strings.Trim(fmt.Sprint([]egress.Host(*h)), "[]") }

func (h *hosts) Set(value string) error {
	for field := range strings.SplitSeq(value, ",") {
		host, err := egress.ParseHost(field)
		if err != nil {
			return err
		}
		*h = append(*h, host)
	}
	return nil
}
