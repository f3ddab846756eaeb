package fiji_rrs;

import java.awt.GraphicsEnvironment;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.util.Locale;

/** The Python of the download: whether it must be set up, and whether the user agrees. */
final class PrivatePython {
    /** With the value yes, nobody is asked. */
    private static final String CONSENT = "FIJI_RRS_SETUP";
    private static final String COST = "This downloads about 350 MB, needs " + Setup.NEEDED_GB
            + " GB of free space, and takes a few minutes.";
    private static final int POLL_MS = 200;

    private final Bundle bundle;
    private final Store store;

    PrivatePython(Bundle bundle) {
        this.bundle = bundle;
        store = new Store(bundle);
    }

    /** A command for that Python, which the user's own Pythons cannot disturb. */
    static ProcessBuilder command(Store store, String... module) {
        ProcessBuilder builder = new ProcessBuilder(store.python.toString(), "-P", "-m");
        for (String word : module) {
            builder.command().add(word);
        }
        return isolated(builder);
    }

    static ProcessBuilder isolated(ProcessBuilder builder) {
        builder.environment().keySet().removeIf(name -> name.toUpperCase(Locale.ROOT).startsWith("PYTHON"));
        return builder;
    }

    /** `hasFailed` says that it would not start, though its files are all there. */
    ProcessBuilder ready(String module, boolean hasFailed) throws IOException {
        if (hasFailed || !isSound()) {
            bundle.checkSystem();
            try (Progress progress = agreed()) {
                setUp(progress, hasFailed);
            }
        }
        store.settle();
        return command(store, module);
    }

    private boolean isSound() throws IOException {
        if (!Files.exists(store.inventory)) {
            return false;
        }
        try {
            return command(store, Setup.HELPER, "check", store.inventory.toString()).start().waitFor() == 0;
        } catch (IOException gone) {
            return false;
        } catch (InterruptedException interrupted) {
            throw Progress.cancelled();
        }
    }

    private Progress agreed() throws IOException {
        String need = need();
        boolean isAgreed = "yes".equalsIgnoreCase(System.getenv(CONSENT));
        if (GraphicsEnvironment.isHeadless()) {
            if (!isAgreed) {
                throw new IOException(need + " " + COST + " There is no display to ask on, so run one RRS command in "
                        + "Fiji's window, or set the environment variable " + CONSENT + " to yes.");
            }
            return new Progress.Printed();
        }
        SetupWindow window = new SetupWindow();
        if (!isAgreed) {
            window.ask(need + "\n\n" + COST + " You can go on working in Fiji meanwhile. No other Python on this "
                    + "computer is changed.\n\nIt goes into " + store.root);
        }
        return window;
    }

    private String need() {
        if (Files.exists(store.inventory)) {
            return "The Python that RRS runs in is damaged, and must be set up again.";
        }
        if (Files.exists(store.folder)) {
            return "The set-up of the Python that RRS runs in was not finished, and must be run again.";
        }
        if (store.isUpgrade()) {
            return "RRS has changed to version " + bundle.version() + ", so its Python must be set up again.";
        }
        return "Before its first use, RRS must set up a Python of its own.";
    }

    private void setUp(Progress progress, boolean hasFailed) throws IOException {
        while (true) {
            try (FileChannel right = lock()) {
                if (right != null) {
                    if (hasFailed || !isSound()) { // another Fiji may have done it by now
                        new Setup(bundle, store, progress).run();
                    }
                    return;
                }
            }
            progress.step("Waiting for another Fiji, which is setting up RRS");
            progress.pause(POLL_MS);
        }
    }

    private FileChannel lock() throws IOException {
        try {
            return store.tryLock();
        } catch (IOException failure) {
            throw Diagnosis.ofFolder(store, failure);
        }
    }
}
