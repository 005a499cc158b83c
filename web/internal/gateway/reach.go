package gateway

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/stun/v4"
)

// Behind NAT, a published port or a proxy, a viewer cannot use the machine's own addresses. So an answer also
// names those by which the gateway is known outside. It only ever answers what arrives, so it needs no socket for them.

// lookUpTime is how long an answer waits for a name or a STUN server. The page waits 3 s for all of WebRTC.
const lookUpTime = time.Second

// ResolveSTUN returns the address of a STUN server's URL.
func ResolveSTUN(text string) (*net.UDPAddr, error) {
	server, err := stun.ParseURI(text)
	if err != nil || server.Scheme != stun.SchemeTypeSTUN && server.Scheme != stun.SchemeTypeSTUNS {
		return nil, fmt.Errorf("--stun takes a URL such as stun:host:3478, and not %q", text)
	}
	address, err := net.ResolveUDPAddr("udp", net.JoinHostPort(server.Host, strconv.Itoa(server.Port)))
	if err != nil {
		return nil, fmt.Errorf("--stun names a server that cannot be found: %w", err)
	}
	return address, nil
}

// ParsePublicURL reads where viewers reach the gateway. Its path is a folder.
func ParsePublicURL(text string) (*url.URL, error) {
	public, err := url.Parse(text)
	if err != nil || public.Scheme != "http" && public.Scheme != "https" || public.Hostname() == "" ||
		public.User != nil || public.RawQuery != "" || public.Fragment != "" {
		return nil, fmt.Errorf("--public-url takes a URL such as https://example.org/touch/, and not %q", text)
	}
	// A browser writes an origin in lower case, and without its scheme's own port.
	usual := map[string]string{"http": ":80", "https": ":443"}[public.Scheme]
	public.Host = strings.TrimSuffix(strings.ToLower(public.Host), usual)
	public.Path, public.RawPath = strings.TrimSuffix(public.Path, "/")+"/", ""
	return public, nil
}

type endpoint struct{ host, port string }

// outsideEndpoints returns those for a viewer who has asked for a host.
func (g *Gateway) outsideEndpoints(ctx context.Context, asked string) (endpoints []endpoint) {
	ctx, cancel := context.WithTimeout(ctx, lookUpTime)
	defer cancel()
	ours := strconv.Itoa(g.media.bound.Port)
	where := cmp.Or(g.PublicURL, &url.URL{Host: asked})
	hosts := []string{where.Hostname()}
	// Only a name that the gateway's user has given is looked up. A browser looks up any other itself.
	if g.PublicURL != nil || strings.EqualFold(hosts[0], "localhost") {
		if found, err := net.DefaultResolver.LookupHost(ctx, hosts[0]); err == nil {
			hosts = found
		}
	}
	for _, host := range hosts {
		endpoints = append(endpoints, endpoint{host, ours}, endpoint{host, cmp.Or(where.Port(), ours)})
	}
	if g.STUN == nil {
		return endpoints
	}
	mapped, err := g.media.GetXORMappedAddr(g.STUN, lookUpTime)
	if err != nil {
		g.warnOfSTUN()
		return endpoints
	}
	return append(endpoints, endpoint{mapped.IP.String(), ours}, endpoint{mapped.IP.String(), strconv.Itoa(mapped.Port)})
}

// withCandidates adds endpoints to an answer, before the first of its own candidates.
func withCandidates(answer string, endpoints []endpoint) string {
	// This is the priority of RFC 8445 for a reflexive candidate, so a direct way goes first.
	const priority = 100<<24 | 65535<<8 | 255
	var lines strings.Builder
	for i, e := range endpoints {
		named := strings.Contains(answer, fmt.Sprintf(" %s %s typ ", e.host, e.port))
		if !named && e.host != "" && !slices.Contains(endpoints[:i], e) {
			fmt.Fprintf(&lines, "a=candidate:outside%d 1 udp %d %s %s typ host\r\n", i, priority-i<<8, e.host, e.port)
		}
	}
	return strings.Replace(answer, "a=candidate:", lines.String()+"a=candidate:", 1)
}
