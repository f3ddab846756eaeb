package fiji_rrs;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.BufferedReader;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;

/** Python as a child process, kept warm between commands. It ends when its pipes close, as ImageJ ends. */
final class Child {
    /** `fiji-rrs install` adds this file to the jar: one line, with the path of Python. */
    private static final String PYTHON_PATH = "/fiji_rrs/python.txt";
    private static final String MEND = " Run 'fiji-rrs install' on this Fiji again, or 'fiji-rrs doctor'.";
    private static final String MODULE = "fiji_rrs.fiji.child";
    private static Child idle;

    private final Process process;
    private final DataInputStream in;
    private final DataOutputStream out;
    private final Thread listener = new Thread(this::listen, "RRS Python messages");
    private volatile String lastWords = "";
    private boolean hasSpoken;

    /** A command that starts while another is open gets a child of its own. */
    static String run(String command, Host host) throws IOException {
        return run(command, host, false);
    }

    private static String run(String command, Host host, boolean hasFailed) throws IOException {
        Child child = take(hasFailed);
        String error;
        try {
            error = child.converse(command, host);
        } catch (IOException | RuntimeException | Error broken) {
            child.process.destroyForcibly();
            if (!(broken instanceof IOException)) {
                throw broken;
            }
            if (!child.hasSpoken && !hasFailed && Bundle.find() != null) {
                return run(command, host, true); // nothing of the command has been done yet
            }
            throw new IOException("Python stopped" + child.cause() + ". The next command starts it again.", broken);
        }
        keep(child);
        return error;
    }

    private static synchronized Child take(boolean hasFailed) throws IOException {
        Child child = idle;
        idle = null;
        if (child != null && child.process.isAlive()) {
            return child;
        }
        Bundle bundle = Bundle.find();
        return new Child(bundle == null ? installed() : new PrivatePython(bundle).ready(MODULE, hasFailed));
    }

    private static synchronized void keep(Child child) {
        if (idle != null) {
            idle.process.destroy();
        }
        idle = child;
    }

    private static ProcessBuilder installed() throws IOException {
        InputStream stored = Child.class.getResourceAsStream(PYTHON_PATH);
        if (stored == null) {
            throw new IOException("This plugin does not know where Python is." + MEND);
        }
        String python;
        try (BufferedReader reader = reader(stored)) {
            python = reader.readLine();
        }
        if (!new File(python).canExecute()) {
            throw new IOException("Python is no longer at " + python + "." + MEND);
        }
        return new ProcessBuilder(python, "-P", "-m", MODULE);
    }

    private Child(ProcessBuilder python) throws IOException {
        process = python.start();
        in = new DataInputStream(new BufferedInputStream(process.getInputStream()));
        out = new DataOutputStream(new BufferedOutputStream(process.getOutputStream()));
        listener.setDaemon(true);
        listener.start();
    }

    private String converse(String command, Host host) throws IOException {
        send(Wire.message(command));
        while (true) {
            byte[][] request = new byte[in.readInt()][];
            hasSpoken = true;
            for (int i = 0; i < request.length; i++) {
                in.readFully(request[i] = new byte[in.readInt()]);
            }
            if (Wire.text(request[0]).equals("done")) {
                return Wire.text(request[1]);
            }
            send(host.apply(request));
        }
    }

    private void send(byte[][] message) throws IOException {
        out.writeInt(message.length);
        for (byte[] part : message) {
            out.writeInt(part.length);
            out.write(part);
        }
        out.flush();
    }

    private void listen() {
        try (BufferedReader reader = reader(process.getErrorStream())) {
            for (String line; (line = reader.readLine()) != null; ) {
                System.err.println(lastWords = line);
            }
        } catch (IOException closed) {
            // The child has gone, which the next exchange reports.
        }
    }

    private String cause() {
        try {
            listener.join(1000);
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
        }
        return lastWords.isEmpty() ? "" : " (" + lastWords + ")";
    }

    private static BufferedReader reader(InputStream stream) {
        return new BufferedReader(new InputStreamReader(stream, StandardCharsets.UTF_8));
    }
}
