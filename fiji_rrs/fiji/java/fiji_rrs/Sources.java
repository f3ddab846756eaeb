package fiji_rrs;

import java.io.File;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.ProxySelector;
import java.net.URI;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * The user's package index, proxy and certificates, in uv's terms. uv reads neither pip's settings nor ImageJ's.
 * They go by environment variables, since other users can read a command line, and an address may hold a password.
 */
final class Sources {
    /** Java tells its proxy only for an address. Nothing is sent to this one, which is reserved for examples. */
    private static final String ANY_HOST = "example.org";

    final Map<String, String> variables = new HashMap<>();
    final List<String> flags = new ArrayList<>();
    private final PipSettings pip = new PipSettings();

    Sources() {
        index();
        proxy();
        offer("SSL_CERT_FILE", path(pip.get("cert")));
        offer("SSL_CLIENT_CERT", path(pip.get("client-cert")));
        offer("UV_INSECURE_HOST", pip.get("trusted-host"));
        if (!isSet("UV_NATIVE_TLS")) {
            offer("UV_SYSTEM_CERTS", "true"); // an institute puts its own certificate into the system's store
        }
    }

    private void index() {
        if (isSet("UV_DEFAULT_INDEX", "UV_INDEX_URL", "UV_INDEX", "UV_EXTRA_INDEX_URL")) {
            return;
        }
        offer("UV_DEFAULT_INDEX", pip.get("index-url"));
        if (offer("UV_INDEX", pip.get("extra-index-url"))) {
            offer("UV_INDEX_STRATEGY", "unsafe-best-match"); // pip's way; uv stops at the first index with the name
        }
        List<String> links = new ArrayList<>();
        for (String link : pip.get("find-links").split(" +")) {
            if (link.contains("://")) {
                links.add(link);
            } else if (new File(path(link)).exists()) { // pip passes over one that is gone, where uv would stop
                links.add(path(link));
            }
        }
        offer("UV_FIND_LINKS", String.join(",", links));
        if (pip.get("no-index").matches("(?i)1|y|yes|t|true|on")) {
            flags.add("--no-index");
        }
    }

    private void proxy() {
        if (isSet("HTTPS_PROXY", "ALL_PROXY")) {
            return;
        }
        String proxy = pip.get("proxy");
        if (proxy.isEmpty()) {
            proxy = javasProxy();
            if (!proxy.isEmpty()) {
                String direct = System.getProperty("http.nonProxyHosts", "localhost|127.0.0.1");
                offer("NO_PROXY", direct.replace("*.", ".").replace('|', ','));
            }
        }
        offer("HTTPS_PROXY", proxy);
        offer("HTTP_PROXY", proxy);
    }

    /** The one under Edit > Options > Proxy Settings, which some versions of ImageJ set for plain HTTP only. */
    private static String javasProxy() {
        ProxySelector selector = ProxySelector.getDefault();
        for (String scheme : selector == null ? new String[0] : new String[] {"https://", "http://"}) {
            for (Proxy proxy : selector.select(URI.create(scheme + ANY_HOST))) {
                if (proxy.address() instanceof InetSocketAddress) {
                    InetSocketAddress address = (InetSocketAddress) proxy.address();
                    String host = address.getHostString().replaceFirst("^\\w+://", "");
                    return (proxy.type() == Proxy.Type.SOCKS ? "socks5h://" : "http://")
                            + (host.contains(":") ? "[" + host + "]" : host) + ":" + address.getPort();
                }
            }
        }
        return "";
    }

    /** What the user has set for uv itself comes first. Returns whether the value is taken. */
    private boolean offer(String variable, String value) {
        if (value.isEmpty() || isSet(variable)) {
            return false;
        }
        variables.put(variable, value);
        return true;
    }

    private static boolean isSet(String... names) {
        for (String name : names) {
            for (String spelling : new String[] {name, name.toLowerCase(Locale.ROOT)}) {
                if (System.getenv(spelling) != null && !System.getenv(spelling).isEmpty()) {
                    return true;
                }
            }
        }
        return false;
    }

    /** uv runs in another folder, and does not know ~. */
    private static String path(String given) {
        String full = given.matches("~([/\\\\].*)?") ? System.getProperty("user.home") + given.substring(1) : given;
        return full.isEmpty() ? "" : new File(full).getAbsolutePath();
    }
}
