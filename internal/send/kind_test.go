package send

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestAnErrorIsSortedByItsTypeAndNotItsText(t *testing.T) {
	dial := func(err error) error { return &net.OpError{Op: "dial", Err: err} }
	for _, c := range []struct {
		err  error
		want v1alpha1.ErrorKind
	}{
		{dial(&net.DNSError{IsNotFound: true}), v1alpha1.ErrorDNS},
		{dial(&net.DNSError{IsTimeout: true}), v1alpha1.ErrorDNS},
		{dial(os.NewSyscallError("connect", syscall.ECONNREFUSED)), v1alpha1.ErrorConnectionRefused},
		{dial(os.ErrDeadlineExceeded), v1alpha1.ErrorTimeout},
		{&tls.CertificateVerificationError{Err: io.EOF}, v1alpha1.ErrorTLS},
		{&net.OpError{Op: "remote error", Err: errors.New("tls: bad certificate")}, v1alpha1.ErrorTLS},
		{fmt.Errorf("reading: %w", io.ErrUnexpectedEOF), v1alpha1.ErrorConnectionClosed},
		{fmt.Errorf("%w: %w", errToken, dial(syscall.ECONNREFUSED)), v1alpha1.ErrorOAuth2},
		{errors.New("connection refused"), v1alpha1.ErrorOther},
	} {
		if got := kindOf(c.err); got != c.want {
			t.Errorf("%v: got %s, want %s", c.err, got, c.want)
		}
	}
}
