package fiji_rrs;

import ij.IJ;
import ij.ImagePlus;
import ij.Macro;
import ij.Prefs;
import ij.WindowManager;
import ij.io.DirectoryChooser;
import ij.io.OpenDialog;
import ij.io.SaveDialog;
import ij.plugin.frame.Recorder;
import java.awt.Desktop;
import java.awt.GraphicsEnvironment;
import java.io.IOException;
import java.net.URI;
import java.util.Arrays;
import java.util.function.Function;

/** What Python may ask of ImageJ during one command. fiji/host.py is the other side, and names each part. */
final class Host implements Function<byte[][], byte[][]>, AutoCloseable {
    private final String options = Macro.getOptions();
    private final boolean isRecorded = !isScripted();
    private final Display display = new Display();
    private ImagePlus image = Display.meant(WindowManager.getCurrentImage());
    private final Traces traces = new Traces(image);
    private Form form;
    private Editor editor;
    private boolean isEditing;

    /** Whether a macro or script called, and not the menu. ImageJ marks the thread, and hides empty options. */
    static boolean isScripted() {
        return Thread.currentThread().getName().startsWith("Run$_");
    }

    /** A reply starts with an error message, which is empty if all went well. */
    @Override
    public byte[][] apply(byte[][] request) {
        Wire wire = new Wire(request);
        try {
            byte[][] answer = Wire.message(answer(wire.text(), wire));
            byte[][] reply = new byte[answer.length + 1][];
            reply[0] = new byte[0];
            System.arraycopy(answer, 0, reply, 1, answer.length);
            return reply;
        } catch (OutOfMemoryError full) {
            return Wire.message("ImageJ is out of memory; give it more under Edit > Options > Memory & Threads");
        } catch (Exception failure) {
            return Wire.message("ImageJ failed: " + failure);
        }
    }

    private Object[] answer(String verb, Wire wire) throws Exception {
        switch (verb) {
            case "call":
                return new Object[] {isScripted(), GraphicsEnvironment.isHeadless(), options};
            case "image":
                // An image that was closed while the dialog was open has no processor.
                return image == null || image.getProcessor() == null ? new Object[0] : Pixels.describe(image);
            case "plane":
                return Pixels.plane(image, wire.integer(), wire.integer(), wire.integer());
            case "selection":
                return Pixels.selection(image);
            case "read-rois":
                return traces.read(wire.text(), wire.integer(), wire.integer());
            case "progress":
                IJ.showStatus(wire.text());
                IJ.showProgress(Double.parseDouble(wire.text()));
                return new Object[] {IJ.escapePressed() || (form != null && form.hasNews())};
            case "recall":
                return new Object[] {Prefs.get(wire.text(), "")};
            case "recall-on-image":
                return new Object[] {image.getProp(wire.text())};
            case "edit-wait":
                return editor.await(wire.integer());
            case "edit-slice":
                return new Object[] {editor.slice(wire.integer())};
            case "form-wait":
                return form.await();
            case "choose-folder":
                return new Object[] {chooseFile(wire.text(), null)};
            case "choose-file":
                return new Object[] {chooseFile(wire.text(), wire.text())};
            default:
                act(verb, wire);
                return new Object[0];
        }
    }

    private void act(String verb, Wire wire) throws Exception {
        switch (verb) {
            case "preview":
                traces.preview(wire);
                break;
            case "show-rois":
                traces.show(wire.integer(), wire.integer(), wire);
                break;
            case "finish-rois":
                display.opened(traces.finish(wire.text().equals("true")));
                break;
            case "show-table":
                display.table(wire, image);
                break;
            case "show-image":
                Display.image(wire, image);
                stayOnImage();
                break;
            case "show-plot":
                display.plot(wire, image);
                stayOnImage();
                break;
            case "remember":
                Prefs.set(wire.text(), wire.text());
                break;
            case "remember-on-image":
                image.setProp(wire.text(), wire.text());
                break;
            case "record-now":
                recordNow(wire);
                break;
            case "edit-image":
                review(wire);
                break;
            case "edit-open":
                Recorder.setCommand(null); // each edit is recorded instead
                editor = new Editor(image, wire);
                isEditing = true;
                break;
            case "edit-draw":
                editor.draw(wire);
                break;
            case "edit-say":
                editor.say(wire);
                break;
            case "edit-look":
                editor.look(wire.doubles(), Double.parseDouble(wire.text()));
                break;
            case "edit-unsaved":
                if (editor != null) {
                    editor.setUnsaved(wire.text().equals("true"));
                }
                break;
            case "edit-hide":
                editor.hideTraces();
                break;
            case "edit-unhide":
                editor.showTraces();
                break;
            case "open-results":
                display.openResults();
                break;
            case "edit-close":
                closeEditor();
                break;
            case "close-image":
                image.changes = false;
                image.close();
                break;
            case "record":
                Recorder.setCommand(isRecorded ? wire.text() : null); // others may have run while the dialog was open
                while (Recorder.record && isRecorded && wire.hasMore()) {
                    Recorder.recordOption(wire.text(), Recorder.fixString(wire.text()));
                }
                break;
            case "form-open":
                IJ.showStatus("");
                Macro.setOptions(null); // or the dialog would answer itself from them
                form = new Form(wire, image);
                break;
            case "form-note":
                form.note(wire.text());
                break;
            case "form-close":
                closeForm();
                break;
            case "log":
                Display.log(wire.text());
                break;
            case "browse":
                browse(wire.text());
                break;
            case "tell":
                IJ.showMessage("RRS", wire.text());
                break;
            default:
                throw new IllegalStateException("the plugin is older than fiji-rrs; run 'fiji-rrs install' again");
        }
    }

    /** ImageJ fits the window anew to an image of another size. */
    private void review(Wire wire) {
        int[] size = isEditing ? image.getDimensions() : null;
        image = Display.reviewed(wire, isEditing ? image : null);
        if (isEditing && !Arrays.equals(size, image.getDimensions())) {
            editor.makeRoom();
        }
    }

    private void recordNow(Wire wire) {
        if (Recorder.record && isRecorded) {
            Recorder.setCommand(wire.text());
            while (wire.hasMore()) {
                String option = wire.text();
                String value = wire.text();
                if (value.isEmpty()) {
                    Recorder.recordOption(option);
                } else {
                    Recorder.recordOption(option, Recorder.fixString(value));
                }
            }
            Recorder.saveCommand();
        }
    }

    private void closeEditor() {
        if (isEditing) {
            isEditing = false;
            editor.close();
        }
    }

    private static void browse(String address) {
        try {
            Desktop.getDesktop().browse(URI.create(address));
        } catch (IOException | RuntimeException noBrowser) {
            // The Log says where the page is.
        }
    }

    /** With a default name the file is for saving, and with null a folder is wanted. */
    private static String chooseFile(String title, String name) {
        boolean recording = Recorder.record;
        Recorder.record = false; // the values are recorded, not the file they came from
        try {
            if (name == null) {
                return new DirectoryChooser(title).getDirectory();
            }
            if (name.isEmpty()) {
                OpenDialog dialog = new OpenDialog(title);
                return dialog.getFileName() == null ? null : dialog.getPath();
            }
            SaveDialog dialog = new SaveDialog(title, name, name.endsWith(".onnx") ? ".onnx" : ".toml");
            boolean isChosen = dialog.getDirectory() != null && dialog.getFileName() != null;
            return isChosen ? dialog.getDirectory() + dialog.getFileName() : null;
        } finally {
            Recorder.record = recording;
        }
    }

    /** A macro's next command is meant for the image, and not for a picture or plot of it. */
    private void stayOnImage() {
        if (isScripted() && image != null && WindowManager.getImage(image.getID()) != null) {
            IJ.selectWindow(image.getID());
        }
    }

    private void closeForm() {
        if (form != null) {
            form.close();
        }
        form = null;
    }

    @Override
    public void close() {
        try {
            closeForm();
            closeEditor();
            traces.preview(new Wire(new byte[0][]));
            display.arrange(image);
            IJ.showProgress(1.0);
        } finally {
            if (editor != null) {
                editor.end();
            }
        }
    }
}
