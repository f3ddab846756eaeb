package fiji_rrs;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.URISyntaxException;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Properties;

/** What scripts/build_download.py adds to the jar: the package, its requirements, and uv for each system. */
final class Bundle {
    private static final String FOLDER = "/fiji_rrs/setup/";
    private static final String SYSTEM = System.getProperty("os.name").toLowerCase(Locale.ROOT);
    static final boolean IS_WINDOWS = SYSTEM.startsWith("windows");
    static final boolean IS_MAC = SYSTEM.startsWith("mac");
    static final String REQUIREMENTS = "requirements.txt";

    private final Properties about = new Properties();

    /** Null for a jar that is not the download. */
    static Bundle find() throws IOException {
        try (InputStream stored = Bundle.class.getResourceAsStream(FOLDER + "about.txt")) {
            if (stored == null) {
                return null;
            }
            Bundle bundle = new Bundle();
            bundle.about.load(stored);
            return bundle;
        }
    }

    String version() {
        return about.getProperty("version");
    }

    /** It differs between any two builds that would install different things. */
    String digest() {
        return about.getProperty("digest");
    }

    /** The version of Python to download. */
    String python() {
        return about.getProperty("python");
    }

    /** The versions that will do if it cannot be downloaded. */
    String otherPythons() {
        return about.getProperty("other-pythons");
    }

    /** Where this jar lies, which tells one Fiji from another. */
    static String place() {
        URL address = Bundle.class.getProtectionDomain().getCodeSource().getLocation();
        try {
            return new File(address.toURI()).getCanonicalPath();
        } catch (URISyntaxException | IllegalArgumentException | IOException notEscaped) {
            return new File(address.getPath()).getAbsolutePath(); // as some class loaders give it
        }
    }

    void checkSystem() throws IOException {
        if (Bundle.class.getResource(FOLDER + uvEntry()) == null) {
            throw new IOException("This download of RRS is not made for " + System.getProperty("os.name") + " on "
                    + System.getProperty("os.arch") + ".\nInstall fiji-rrs with pip, and run 'fiji-rrs install'.");
        }
    }

    /** Returns the path of uv. */
    Path unpack(Path folder) throws IOException {
        for (String name : about.getProperty("files").split(" ")) {
            copy(name, folder.resolve(name));
        }
        Path uv = folder.resolve(IS_WINDOWS ? "uv.exe" : "uv");
        copy(uvEntry(), uv);
        uv.toFile().setExecutable(true);
        return uv;
    }

    /** Windows always gets x86-64, which it emulates on ARM, and which is there even under a 32-bit Java. */
    private static String uvEntry() {
        String processor = System.getProperty("os.arch").replace("amd64", "x86_64").replace("aarch64", "arm64");
        return "uv-" + (IS_WINDOWS ? "windows-x86_64" : (IS_MAC ? "macos" : SYSTEM) + "-" + processor);
    }

    private static void copy(String name, Path target) throws IOException {
        try (InputStream stored = Bundle.class.getResourceAsStream(FOLDER + name)) {
            if (stored == null) {
                throw new IOException("The plugin's jar lacks " + name + ". Download it again.");
            }
            Files.copy(stored, target);
        }
    }
}
