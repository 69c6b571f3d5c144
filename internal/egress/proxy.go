package egress

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// ParseProxy reads the URL of an HTTP proxy. An empty one is none. Errors never quote it.
func ParseProxy(raw string) (*url.URL, error) {
	if raw == "" {
		return nil, nil
	}
	origin, rest := cutAuthority(raw)
	proxy, err := url.Parse(origin)
	if strings.Contains(rest, "@") || err != nil && strings.Contains(origin, "@") {
		return nil, errLogin
	}
	if err != nil || proxy.Scheme != "http" && proxy.Scheme != "https" || proxy.Hostname() == "" {
		return nil, errors.New("write an http or https URL, such as http://proxy.example.com:3128")
	}
	return proxy, nil
}

// tunnel dials through a proxy with CONNECT, for plain http too. The proxy is given an address
// that has been checked; given a name, it could resolve it to any other.
func tunnel(proxy *url.URL, dial DialFunc) DialFunc {
	proxyAddress := net.JoinHostPort(proxy.Hostname(), cmp.Or(proxy.Port(), defaultPorts[proxy.Scheme]))
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, proxyAddress)
		if err != nil {
			return nil, fmt.Errorf("egress proxy: %w", err)
		}
		if proxy.Scheme == "https" {
			conn = tls.Client(conn, &tls.Config{ServerName: proxy.Hostname(), MinVersion: tls.VersionTLS12})
		}
		stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
		err = connect(conn, proxy.User, address)
		if !stop() {
			err = ctx.Err()
		}
		if err != nil {
			_ = conn.Close()
			return nil, fmt.Errorf("egress proxy: %w", err)
		}
		return conn, nil
	}
}

func connect(conn net.Conn, user *url.Userinfo, address string) error {
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{}}
	if user != nil {
		password, _ := user.Password()
		request.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	if err := request.Write(conn); err != nil {
		return err
	}
	// The buffer swallows nothing of the tunnel: in both HTTP and TLS, the client speaks first.
	response, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxResponseHeaderBytes)), request) //nolint:bodyclose // the body is the tunnel
	if err != nil {
		return err
	}
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("CONNECT to %s was answered with HTTP %d", address, response.StatusCode)
	}
	return nil
}
