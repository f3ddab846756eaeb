package fiji_rrs;

import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** The settings that `pip install` would have, from its files and its environment variables. */
final class PipSettings {
    private final Map<String, String> values = new HashMap<>(); // by section and name, as in global.index-url

    PipSettings() {
        for (Path file : files()) {
            try {
                read(new String(Files.readAllBytes(file), StandardCharsets.UTF_8));
            } catch (IOException absent) {
                // Most of them do not exist.
            }
        }
    }

    /** Empty if it is not set. A list has spaces between its items. */
    String get(String name) {
        String variable = System.getenv("PIP_" + name.toUpperCase(Locale.ROOT).replace('-', '_'));
        String stored = values.getOrDefault("install." + name, values.getOrDefault("global." + name, ""));
        return (variable == null || variable.isEmpty() ? stored : variable).trim().replaceAll("\\s*\n\\s*", " ");
    }

    private void read(String text) {
        String section = "";
        String key = null;
        int keyIndent = 0;
        for (String line : text.replace("\uFEFF", "").split("\\R")) {
            String content = line.trim();
            if (content.isEmpty() || content.startsWith("#") || content.startsWith(";")) {
                continue;
            }
            int indent = line.indexOf(content);
            String[] pair = content.split("\\s*[=:]\\s*", 2);
            if (key != null && indent > keyIndent) {
                values.merge(key, "\n" + content, String::concat);
            } else if (content.startsWith("[") && content.contains("]")) {
                section = content.substring(1, content.indexOf(']'));
                key = null;
            } else if (pair.length == 2) {
                key = section + "." + pair[0].toLowerCase(Locale.ROOT).replace('_', '-');
                keyIndent = indent;
                values.put(key, pair[1]);
            }
        }
    }

    /** In pip's order, in which a later file overrides an earlier one. */
    private static List<Path> files() {
        String named = System.getenv().getOrDefault("PIP_CONFIG_FILE", "");
        if (named.equalsIgnoreCase(Bundle.IS_WINDOWS ? "nul" : "/dev/null")) {
            return Collections.emptyList();
        }
        Path home = Paths.get(System.getProperty("user.home"));
        List<Path> files = new ArrayList<>();
        List<Path> users = new ArrayList<>();
        if (Bundle.IS_WINDOWS) {
            files.add(Store.named("ProgramData", Paths.get("C:/ProgramData")).resolve("pip/pip.ini"));
            users.add(home.resolve("pip/pip.ini"));
            users.add(Store.named("APPDATA", home.resolve("AppData/Roaming")).resolve("pip/pip.ini"));
        } else {
            users.add(home.resolve(".pip/pip.conf"));
            users.add(Store.named("XDG_CONFIG_HOME", home.resolve(".config")).resolve("pip/pip.conf"));
            if (Bundle.IS_MAC) {
                files.add(Paths.get("/Library/Application Support/pip/pip.conf"));
                users.add(home.resolve("Library/Application Support/pip/pip.conf"));
            } else {
                for (String folder : System.getenv().getOrDefault("XDG_CONFIG_DIRS", "/etc/xdg").split(":")) {
                    files.add(Paths.get(folder, "pip/pip.conf"));
                }
                files.add(Paths.get("/etc/pip.conf"));
            }
        }
        files.addAll(new File(named).isFile() ? Collections.singletonList(Paths.get(named)) : users);
        return files;
    }
}
