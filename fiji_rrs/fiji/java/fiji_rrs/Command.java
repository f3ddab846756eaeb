package fiji_rrs;

import ij.IJ;
import ij.Macro;
import ij.WindowManager;
import ij.plugin.PlugIn;
import ij.plugin.frame.Recorder;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiFunction;
import java.util.function.Function;

/** Every menu entry. Python runs the command, and asks the {@link Host} for what it needs of ImageJ. */
public class Command implements PlugIn {
    /** Set when Python started this ImageJ. ImageJ's own table is shared by all its class loaders. */
    private static final String IN_PROCESS = "fiji_rrs.python";
    private static final AtomicInteger RUNNING = new AtomicInteger();

    static boolean isBusy() {
        return RUNNING.get() > 0;
    }

    @Override
    @SuppressWarnings("unchecked")
    public void run(String name) {
        Object python = IJ.getProperty(IN_PROCESS);
        String error;
        Editor.endAny(WindowManager.getCurrentImage(), name.equals("edit") || name.equals("review"));
        IJ.resetEscape();
        IJ.showStatus("RRS: starting..."); // the first command waits some seconds for Python
        RUNNING.incrementAndGet();
        try (Host host = new Host()) {
            error = python == null
                    ? Child.run(name, host)
                    : ((BiFunction<String, Function<byte[][], byte[][]>, String>) python).apply(name, host);
        } catch (IOException failure) {
            error = failure.getMessage();
        } finally {
            RUNNING.decrementAndGet();
        }
        if (error.isEmpty()) {
            return;
        }
        Recorder.setCommand(null);
        if (error.equals("cancelled")) {
            IJ.showStatus("RRS: cancelled");
        } else {
            IJ.showStatus("");
            IJ.error("RRS", error);
        }
        if (Host.isScripted()) {
            throw new RuntimeException(Macro.MACRO_CANCELED);
        }
    }
}
