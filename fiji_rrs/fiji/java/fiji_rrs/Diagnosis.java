package fiji_rrs;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.util.regex.Pattern;

/** The one message of a failed set-up: what could not be done, why, and what to do about it. */
final class Diagnosis extends IOException {
    private static final long serialVersionUID = 1;
    /** ImageJ's message box does not wrap. */
    private static final int LINE = 90;
    private static final int LONGEST_QUOTE = 300;
    private static final String FULL = "no space left|not enough space|disk quota";
    private static final String ELSEWHERE = "name another folder in the environment variable " + Store.VARIABLE;

    /** What uv says, and what that means. The first that fits holds. */
    private static final String[][] CAUSES = {
        {"proxy authenticat|proxy authoriz",
            "The proxy wants a name and a password. Give them in the environment variable HTTPS_PROXY, as "
                + "http://name:password@host:port, and restart Fiji."},
        {"invalid peer certificate|unknownissuer",
            "The server's certificate is not trusted. If your institute inspects connections, name the file of "
                + "its certificates in the environment variable SSL_CERT_FILE, and restart Fiji."},
        {"401 unauthorized|403 forbidden",
            "The server refused access. Check the name and the password in the settings of your package index "
                + "or proxy."},
        {"error sending request|failed to fetch|failed to download|timed out|network connectivity",
            "The download failed. Check the internet connection and try again. If you need a proxy, enter it "
                + "under Edit > Options > Proxy Settings."},
        {"no wheels|no usable wheels",
            "A library that it needs is not offered for this system. Update the operating system, or check that "
                + "your package index has wheels."},
        {"no solution found",
            "The package index lacks a library that it needs. Check the index that your settings for pip or uv name."},
        {"DLL load failed|llvmlite\\.dll",
            "Windows could not load one of its libraries. Install the Microsoft Visual C++ Redistributable, which "
                + "they need, and try again."},
    };

    private Diagnosis(String message, String path) {
        super(message.replaceAll("(?=.{" + (LINE + 1) + "})(.{1," + LINE + "}) |(.+)", "$1$2\n") + path);
    }

    static Diagnosis of(Store store, String task, String said) {
        return explained(store, task, said, "");
    }

    static Diagnosis ofPython(Store store, Bundle bundle, String said) {
        return explained(store, "get Python", said,
                " Or install Python " + bundle.python() + " yourself, and RRS will build on that.");
    }

    static Diagnosis ofSpace(Store store) {
        return new Diagnosis("RRS needs " + Setup.NEEDED_GB + " GB of free space to set itself up. Make room, or "
                + ELSEWHERE + ". The folder is now", store.root.toString());
    }

    static Diagnosis ofFolder(Store store, IOException failure) {
        String cause = failure instanceof AccessDeniedException ? "permission denied" : "" + failure.getMessage();
        if (mentions(cause, FULL)) {
            return ofSpace(store);
        }
        return new Diagnosis("RRS could not set itself up in its folder (" + cause + "). Close any other Fiji and try "
                + "again, or " + ELSEWHERE + ". The folder is now", store.root.toString());
    }

    private static Diagnosis explained(Store store, String task, String said, String alternative) {
        if (mentions(said, FULL)) {
            return ofSpace(store);
        }
        return new Diagnosis("RRS could not " + task + ". " + cause(said) + alternative + " The details are in",
                store.log.toString());
    }

    private static String cause(String said) {
        for (String[] known : CAUSES) {
            if (mentions(said, known[0])) {
                return known[1];
            }
        }
        String last = said.trim().substring(said.trim().lastIndexOf('\n') + 1).trim();
        return "It ended with \"" + last.substring(0, Math.min(last.length(), LONGEST_QUOTE)) + "\".";
    }

    private static boolean mentions(String text, String words) {
        return Pattern.compile(words, Pattern.CASE_INSENSITIVE).matcher(text).find();
    }
}
