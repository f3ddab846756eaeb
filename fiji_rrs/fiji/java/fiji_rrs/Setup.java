package fiji_rrs;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.InterruptedIOException;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** One run of the steps that make the private Python. uv does all the downloading. */
final class Setup {
    /** Python's side of a set-up. */
    static final String HELPER = "fiji_rrs.cli.private_python";
    /** Room for Python, the libraries, and their downloads where those cannot be linked. */
    static final int NEEDED_GB = 2;
    /** A user's choices for uv that would put the libraries into another Python, or clash with those made here. */
    private static final String[] OVERRULED = {
        "VIRTUAL_ENV", "CONDA_PREFIX", "UV_PYTHON", "UV_SYSTEM_PYTHON", "UV_MANAGED_PYTHON", "UV_NO_MANAGED_PYTHON",
        "UV_WORKING_DIR", "UV_PROJECT"
    };
    private static final Pattern BEGUN = Pattern.compile("Downloading (\\S+).* \\(([\\d.]+)MiB\\)");
    private static final Pattern ENDED = Pattern.compile("Downloaded (\\S+).*");
    private static final double MB_PER_MIB = 1.048576;
    private static final int POLL_MS = 50;
    /** A killed program's own children may hold its output open. */
    private static final int LAST_WORDS_MS = 2000;

    private final Bundle bundle;
    private final Store store;
    private final Progress progress;
    private final Map<String, Double> sizes = new HashMap<>();
    private double arrived;
    private Sources sources;
    private PrintWriter log;
    private Path uv;

    Setup(Bundle bundle, Store store, Progress progress) {
        this.bundle = bundle;
        this.store = store;
        this.progress = progress;
    }

    /** After a failure or a cancel only the finished downloads stay, for the next try. */
    void run() throws IOException {
        progress.step("Step 1 of 3: Getting Python");
        try (PrintWriter opened = new PrintWriter(Files.newBufferedWriter(store.log), true)) {
            log = opened;
            log.println("fiji-rrs " + bundle.version() + " on " + System.getProperty("os.name") + " "
                    + System.getProperty("os.version") + ", " + System.getProperty("os.arch"));
            store.clear();
            long free = store.root.toFile().getUsableSpace(); // 0 where it is not known
            if (free > 0 && free < NEEDED_GB * 1e9) {
                throw Diagnosis.ofSpace(store);
            }
            sources = new Sources();
            uv = bundle.unpack(Files.createDirectories(store.folder));
            makePython();
            progress.step("Step 2 of 3: Getting the libraries");
            installLibraries();
            progress.step("Step 3 of 3: Preparing for this computer");
            progress.detail("Tracing a test image, which takes a minute or two", -1);
            ProcessBuilder trial = PrivatePython.command(store, HELPER, "seal", store.inventory.toString());
            require("trace its test image", execute(trial));
        } catch (IOException failure) {
            discard(store.folder);
            boolean isExplained = failure instanceof Diagnosis || failure instanceof InterruptedIOException;
            throw isExplained ? failure : Diagnosis.ofFolder(store, failure);
        }
        discard(store.downloads);
        discard(uv);
    }

    /** A downloaded Python depends on nothing of the user's. Some networks let only a package index through. */
    private void makePython() throws IOException {
        String failure = execute(venv(bundle.python(), "only-managed"));
        if (failure != null) {
            progress.detail("It could not be downloaded, so a Python on this computer is tried", -1);
            Store.remove(store.environment);
            if (execute(venv(bundle.otherPythons(), "only-system")) != null) {
                throw Diagnosis.ofPython(store, bundle, failure);
            }
        }
    }

    private ProcessBuilder venv(String version, String kind) {
        ProcessBuilder builder = uv("venv", "--no-project", "--python", version, store.environment.toString());
        builder.environment().put("UV_PYTHON_PREFERENCE", kind);
        return builder;
    }

    private void installLibraries() throws IOException {
        ProcessBuilder builder = uv("pip", "install", "--python", store.python.toString(), "--only-binary", ":all:",
                "--requirements", Bundle.REQUIREMENTS);
        builder.command().addAll(sources.flags);
        // A user's choice of symbolic links would break once the downloads are removed.
        builder.environment().put("UV_LINK_MODE", Bundle.IS_MAC ? "clone" : "hardlink");
        require("get its libraries", execute(builder));
    }

    private ProcessBuilder uv(String... arguments) {
        ProcessBuilder builder = PrivatePython.isolated(new ProcessBuilder(uv.toString(), "--color", "never"));
        builder.command().addAll(Arrays.asList(arguments));
        Map<String, String> variables = builder.environment();
        variables.keySet().removeAll(Arrays.asList(OVERRULED));
        variables.putAll(sources.variables);
        variables.put("UV_CACHE_DIR", store.downloads.toString());
        variables.put("UV_PYTHON_INSTALL_DIR", store.folder.resolve("python").toString());
        variables.put("UV_NO_WRAP", "1"); // or a cause could be cut across two lines
        return builder;
    }

    private void require(String task, String failure) throws IOException {
        if (failure != null) {
            throw Diagnosis.of(store, task, failure);
        }
    }

    /** Null if the program succeeded, and else what it said. */
    private String execute(ProcessBuilder builder) throws IOException {
        log.println("> " + String.join(" ", builder.command()));
        sizes.clear();
        arrived = 0;
        Process process = builder.directory(store.folder.toFile()).redirectErrorStream(true).start();
        process.getOutputStream().close();
        StringBuffer said = new StringBuffer();
        Thread listener = new Thread(() -> listen(process, said), "RRS set-up messages");
        listener.setDaemon(true);
        listener.start();
        Thread atExit = new Thread(process::destroyForcibly);
        Runtime.getRuntime().addShutdownHook(atExit);
        try {
            try {
                while (process.isAlive()) {
                    progress.pause(POLL_MS);
                }
            } finally {
                if (process.isAlive()) {
                    process.destroyForcibly().waitFor();
                }
                listener.join(LAST_WORDS_MS);
                Runtime.getRuntime().removeShutdownHook(atExit);
            }
        } catch (InterruptedException | IllegalStateException ending) { // the latter when Fiji is quitting
            throw Progress.cancelled();
        }
        if (process.exitValue() == 0) {
            return null;
        }
        return said.length() > 0 ? said.toString() : "exit status " + process.exitValue();
    }

    private void listen(Process process, StringBuffer said) {
        try (BufferedReader reader =
                new BufferedReader(new InputStreamReader(process.getInputStream(), StandardCharsets.UTF_8))) {
            for (String line; (line = reader.readLine()) != null; ) {
                line = line.replaceAll("://[^/\\s]*@", "://"); // an address may hold a password
                log.println(line);
                said.append(line).append('\n');
                follow(line.trim());
            }
        } catch (IOException closed) {
            // The program has gone, and its exit status tells the rest.
        }
    }

    /** uv names each large download as it begins and as it ends. */
    private void follow(String line) {
        Matcher begun = BEGUN.matcher(line);
        Matcher ended = ENDED.matcher(line);
        if (begun.matches()) {
            sizes.put(begun.group(1), Double.parseDouble(begun.group(2)) * MB_PER_MIB);
            if (sizes.size() == 1) {
                progress.detail("Downloading", -1);
            }
        } else if (ended.matches()) {
            arrived += sizes.getOrDefault(ended.group(1), 0.0);
            double total = sizes.values().stream().mapToDouble(size -> size).sum();
            progress.detail(Math.round(arrived) + " of " + Math.round(total) + " MB downloaded", arrived / total);
        } else if (line.startsWith("Prepared ")) {
            progress.detail("Installing", -1);
        }
    }

    private static void discard(Path tree) {
        try {
            Store.remove(tree);
        } catch (IOException heldOpen) {
            // It only takes room, and the next set-up removes it.
        }
    }
}
