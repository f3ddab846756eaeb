package fiji_rrs;

import java.io.File;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/**
 * The folder that holds a private Python for each build of the plugin that is in use. Several Fijis may share it,
 * and a user may have chosen it, so nothing is removed that does not have one of the names below.
 */
final class Store {
    static final String VARIABLE = "FIJI_RRS_HOME";
    private static final String BUILD = "rrs-\\d[^-]*-[0-9a-f]{8}";
    private static final String READY = "inventory.json"; // the last thing that a set-up writes
    private static final String USERS = "used-by"; // a file for each Fiji, with the path of its jar
    private static final String RUNNING = "running.lock"; // shared by the Fijis that have started this Python
    private static FileChannel held;

    final Path root = chosenRoot().toAbsolutePath();
    final Path downloads = root.resolve("rrs-downloads");
    final Path log = root.resolve("rrs-setup.log");
    final Path folder;
    final Path environment;
    final Path python;
    final Path inventory;

    Store(Bundle bundle) {
        folder = root.resolve("rrs-" + bundle.version() + "-" + bundle.digest());
        environment = folder.resolve("env");
        python = environment.resolve(Bundle.IS_WINDOWS ? "Scripts/python.exe" : "bin/python");
        inventory = folder.resolve(READY);
    }

    private static Path chosenRoot() {
        Path home = Paths.get(System.getProperty("user.home"));
        Path usual = Bundle.IS_WINDOWS ? named("LOCALAPPDATA", home.resolve("AppData/Local"))
                : Bundle.IS_MAC ? home.resolve("Library/Application Support")
                : named("XDG_DATA_HOME", home.resolve(".local/share"));
        return named(VARIABLE, usual.resolve("fiji-rrs"));
    }

    /** The path in an environment variable. */
    static Path named(String variable, Path otherwise) {
        String value = System.getenv(variable);
        return value == null || value.isEmpty() ? otherwise : Paths.get(value);
    }

    /** The right to make and remove Pythons, until it is closed. Null while another Fiji has it. */
    FileChannel tryLock() throws IOException {
        return lock(Files.createDirectories(root).resolve("rrs-setup.lock"), false);
    }

    /** Whether this Fiji has used another build. */
    boolean isUpgrade() {
        return others().stream().anyMatch(other -> Files.exists(mark(other)));
    }

    /** Keep this Python from being removed, and remove those that no Fiji has any more. */
    void settle() {
        try {
            if (!Files.exists(mark(folder))) {
                Files.createDirectories(folder.resolve(USERS));
                Files.write(mark(folder), Bundle.place().getBytes(StandardCharsets.UTF_8));
            }
            if (held == null) {
                held = lock(folder.resolve(RUNNING), true);
            }
            try (FileChannel right = tryLock()) {
                if (right != null) {
                    for (Path other : others()) {
                        removeIfUnused(other);
                    }
                }
            }
        } catch (IOException untidy) {
            // A folder that is read-only, or a file that is held open, must not stop the command.
        }
    }

    /** Leave nothing of this build's Python. */
    void clear() throws IOException {
        if (held != null) {
            held.close();
            held = null;
        }
        Files.deleteIfExists(inventory);
        remove(folder);
    }

    private static void removeIfUnused(Path other) throws IOException {
        Files.deleteIfExists(mark(other));
        for (Path user : children(other.resolve(USERS))) {
            if (new File(new String(Files.readAllBytes(user), StandardCharsets.UTF_8)).exists()) {
                return;
            }
        }
        try (FileChannel alone = lock(other.resolve(RUNNING), false)) {
            if (alone == null) {
                return;
            }
            Files.deleteIfExists(other.resolve(READY));
        }
        remove(other);
    }

    private static Path mark(Path build) {
        byte[] place = Bundle.place().getBytes(StandardCharsets.UTF_8);
        return build.resolve(USERS).resolve(UUID.nameUUIDFromBytes(place).toString());
    }

    private List<Path> others() {
        List<Path> found = children(root);
        found.removeIf(path -> path.equals(folder) || !path.getFileName().toString().matches(BUILD));
        return found;
    }

    private static List<Path> children(Path parent) {
        List<Path> found = new ArrayList<>();
        String[] names = parent.toFile().list();
        for (String name : names == null ? new String[0] : names) {
            found.add(parent.resolve(name));
        }
        return found;
    }

    private static FileChannel lock(Path file, boolean isShared) throws IOException {
        FileChannel channel =
                FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
        try {
            if (channel.tryLock(0, Long.MAX_VALUE, isShared) != null) {
                return channel;
            }
        } catch (OverlappingFileLockException ours) {
            // This Fiji holds it, from before its menus were refreshed.
        } catch (IOException noLocks) {
            return channel; // some network drives have none
        }
        channel.close();
        return null;
    }

    /** It follows no link, and no junction on Windows, which Java takes for a folder. */
    static void remove(Path tree) throws IOException {
        if (!Files.exists(tree, LinkOption.NOFOLLOW_LINKS)) {
            return;
        }
        Files.walkFileTree(tree, new SimpleFileVisitor<Path>() {
            @Override
            public FileVisitResult preVisitDirectory(Path path, BasicFileAttributes about) throws IOException {
                if (about.isOther()) {
                    Files.delete(path);
                    return FileVisitResult.SKIP_SUBTREE;
                }
                return FileVisitResult.CONTINUE;
            }

            @Override
            public FileVisitResult visitFile(Path path, BasicFileAttributes about) throws IOException {
                if (Bundle.IS_WINDOWS) {
                    path.toFile().setWritable(true); // or it cannot be deleted
                }
                Files.delete(path);
                return FileVisitResult.CONTINUE;
            }

            @Override
            public FileVisitResult postVisitDirectory(Path path, IOException failure) throws IOException {
                Files.delete(path);
                return FileVisitResult.CONTINUE;
            }
        });
    }
}
