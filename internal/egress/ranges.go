package egress

import "net/netip"

var (
	loopback4      = netip.MustParsePrefix("127.0.0.0/8")
	globalUnicast6 = netip.MustParsePrefix("2000::/3")

	compatible = netip.MustParsePrefix("::/96")
	translated = netip.MustParsePrefix("::ffff:0:0:0/96")
	nat64      = netip.MustParsePrefix("64:ff9b::/96")
	nat64Local = netip.MustParsePrefix("64:ff9b:1::/48")
	sixToFour  = netip.MustParsePrefix("2002::/16")
	teredo     = netip.MustParsePrefix("2001::/32")
)

const (
	kindPrivate    = "a private address"
	kindCarrierNAT = "a carrier-grade NAT address"
	kindMetadata   = "a cloud metadata address"
)

// specialRanges follows IANA's special-purpose address registries, and adds multicast and the
// clouds' metadata services that are not link-local. The first match wins.
var specialRanges = []struct {
	prefix netip.Prefix
	kind   string
}{
	{netip.MustParsePrefix("100.100.100.200/32"), kindMetadata},     // Alibaba
	{netip.MustParsePrefix("fd00:100::100:200/128"), kindMetadata},  // Alibaba
	{netip.MustParsePrefix("fd00:ec2::/32"), kindMetadata},          // AWS
	{netip.MustParsePrefix("168.63.129.16/32"), kindMetadata},       // Azure
	{netip.MustParsePrefix("fd20:ce::254/128"), kindMetadata},       // Google
	{netip.MustParsePrefix("fd00:a9fe:a9fe::1/128"), kindMetadata},  // Linode
	{netip.MustParsePrefix("fd00:c1::a9fe:a9fe/128"), kindMetadata}, // Oracle
	{netip.MustParsePrefix("fd00:42::42/128"), kindMetadata},        // Scaleway

	{netip.MustParsePrefix("0.0.0.0/8"), "an unspecified address"},
	{netip.MustParsePrefix("10.0.0.0/8"), kindPrivate},
	{netip.MustParsePrefix("100.64.0.0/10"), kindCarrierNAT},
	{loopback4, "a loopback address"},
	{netip.MustParsePrefix("169.254.0.0/16"), "a link-local address"},
	{netip.MustParsePrefix("172.16.0.0/12"), kindPrivate},
	{netip.MustParsePrefix("192.0.0.0/24"), "an IETF protocol address"},
	{netip.MustParsePrefix("192.0.2.0/24"), "a documentation address"},
	{netip.MustParsePrefix("192.31.196.0/24"), "an AS112 address"},
	{netip.MustParsePrefix("192.52.193.0/24"), "a multicast relay address"},
	{netip.MustParsePrefix("192.88.99.0/24"), "a 6to4 relay address"},
	{netip.MustParsePrefix("192.168.0.0/16"), kindPrivate},
	{netip.MustParsePrefix("192.175.48.0/24"), "an AS112 address"},
	{netip.MustParsePrefix("198.18.0.0/15"), "a benchmarking address"},
	{netip.MustParsePrefix("198.51.100.0/24"), "a documentation address"},
	{netip.MustParsePrefix("203.0.113.0/24"), "a documentation address"},
	{netip.MustParsePrefix("224.0.0.0/4"), "a multicast address"},
	{netip.MustParsePrefix("240.0.0.0/4"), "a reserved address"},

	{netip.MustParsePrefix("::/128"), "an unspecified address"},
	{netip.MustParsePrefix("::1/128"), "a loopback address"},
	{nat64Local, "a local-use NAT64 address"},
	{teredo, "a Teredo address"},
	{netip.MustParsePrefix("2001::/23"), "an IETF protocol address"},
	{netip.MustParsePrefix("2001:db8::/32"), "a documentation address"},
	{sixToFour, "a 6to4 address"},
	{netip.MustParsePrefix("2620:4f:8000::/48"), "an AS112 address"},
	{netip.MustParsePrefix("3fff::/20"), "a documentation address"},
	{netip.MustParsePrefix("fc00::/7"), kindPrivate},
	{netip.MustParsePrefix("fe80::/10"), "a link-local address"},
	{netip.MustParsePrefix("ff00::/8"), "a multicast address"},
}

// specialPurpose describes addr, or returns "" if it is public.
func specialPurpose(addr netip.Addr) string {
	for _, r := range specialRanges {
		if r.prefix.Contains(addr) {
			return r.kind
		}
	}
	// IPv6-only clusters reach the IPv4 internet through the well-known NAT64
	// prefix, so there the embedded address alone decides.
	if addr.Is6() && !globalUnicast6.Contains(addr) && !nat64.Contains(addr) {
		return "a reserved address"
	}
	return ""
}

// embeddedIPv4 returns the IPv4 address that a translator or tunnel would
// deliver addr to, and the name of the mechanism; or the zero Addr.
func embeddedIPv4(addr netip.Addr) (netip.Addr, string) {
	if !addr.Is6() || addr.IsUnspecified() || addr.IsLoopback() {
		return netip.Addr{}, ""
	}
	b := addr.As16()
	last := netip.AddrFrom4([4]byte(b[12:]))
	switch {
	case compatible.Contains(addr):
		return last, "IPv4-compatible"
	case translated.Contains(addr):
		return last, "IPv4-translated"
	case nat64.Contains(addr), nat64Local.Contains(addr):
		return last, "NAT64"
	case sixToFour.Contains(addr):
		return netip.AddrFrom4([4]byte(b[2:6])), "6to4"
	case teredo.Contains(addr):
		return netip.AddrFrom4([4]byte{^b[12], ^b[13], ^b[14], ^b[15]}), "Teredo"
	case b[8]&^0x03 == 0 && b[9] == 0 && b[10] == 0x5e && b[11] == 0xfe:
		// ISATAP is marked in the interface identifier, under any prefix.
		return last, "ISATAP"
	}
	return netip.Addr{}, ""
}
