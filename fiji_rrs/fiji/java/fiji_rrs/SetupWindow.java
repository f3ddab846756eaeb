package fiji_rrs;

import ij.IJ;
import ij.gui.GUI;
import java.awt.BorderLayout;
import java.awt.Dimension;
import java.awt.FlowLayout;
import java.awt.GridLayout;
import java.awt.event.KeyEvent;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import java.io.IOException;
import javax.swing.BorderFactory;
import javax.swing.JButton;
import javax.swing.JComponent;
import javax.swing.JDialog;
import javax.swing.JLabel;
import javax.swing.JPanel;
import javax.swing.JProgressBar;
import javax.swing.JTextArea;
import javax.swing.KeyStroke;
import javax.swing.SwingUtilities;
import javax.swing.WindowConstants;

/** The question, and then the progress. It is no GenericDialog, which a macro would answer and the recorder note. */
final class SetupWindow implements Progress {
    private static final int WIDTH_IN_LETTERS = 42; // in the font's height
    private static final int GAP = 12;
    private static final int BAR_STEPS = 100;
    private static final int POLL_MS = 50;

    // These are touched only on Swing's thread.
    private JDialog window;
    private JLabel title;
    private JLabel detail;
    private JProgressBar bar;

    private volatile boolean isAgreed;
    private volatile boolean isCancelled;

    /** Returns if the user agrees. */
    void ask(String question) throws IOException {
        SwingUtilities.invokeLater(() -> {
            JTextArea text = new JTextArea(question);
            text.setFont(new JLabel().getFont());
            text.setEditable(false);
            text.setFocusable(false);
            text.setOpaque(false);
            text.setLineWrap(true);
            text.setWrapStyleWord(true);
            text.setSize(width(), Short.MAX_VALUE); // so that it knows how many lines it needs
            JButton agree = new JButton("Set up");
            agree.addActionListener(event -> isAgreed = true);
            show(text, agree);
        });
        try {
            while (!isAgreed) {
                pause(POLL_MS);
            }
        } catch (IOException declined) {
            close();
            throw declined;
        }
    }

    @Override
    public void step(String text) {
        SwingUtilities.invokeLater(() -> {
            if (bar == null) {
                JPanel rows = new JPanel(new GridLayout(0, 1, 0, GAP / 2));
                rows.add(title = new JLabel(" "));
                rows.add(bar = new JProgressBar(0, BAR_STEPS));
                rows.add(detail = new JLabel(" "));
                show(rows, null);
            }
            title.setText(text);
            detail.setText(" ");
            bar.setIndeterminate(true);
        });
    }

    @Override
    public void detail(String text, double share) {
        SwingUtilities.invokeLater(() -> {
            detail.setText(text);
            bar.setIndeterminate(share < 0);
            bar.setValue((int) (share * BAR_STEPS));
        });
    }

    @Override
    public boolean isCancelled() {
        return isCancelled;
    }

    @Override
    public void close() {
        SwingUtilities.invokeLater(() -> {
            if (window != null) {
                window.dispose();
            }
        });
    }

    private void show(JComponent body, JButton first) {
        JButton cancel = new JButton("Cancel");
        cancel.addActionListener(event -> {
            isCancelled = true;
            cancel.setEnabled(false);
        });
        JPanel buttons = new JPanel(new FlowLayout(FlowLayout.RIGHT, GAP / 2, 0));
        if (first != null) {
            buttons.add(first);
        }
        buttons.add(cancel);
        body.setPreferredSize(new Dimension(width(), body.getPreferredSize().height));
        JPanel all = new JPanel(new BorderLayout(0, GAP));
        all.setBorder(BorderFactory.createEmptyBorder(GAP, GAP, GAP, GAP));
        all.add(body, BorderLayout.CENTER);
        all.add(buttons, BorderLayout.SOUTH);

        if (window == null) {
            open();
        }
        window.setContentPane(all);
        window.getRootPane().setDefaultButton(first);
        window.pack();
        if (!window.isVisible()) {
            GUI.centerOnImageJScreen(window);
            window.setVisible(true);
        }
        // Not Cancel, or a space that was meant for another window would end the set-up.
        (first == null ? all : first).requestFocusInWindow();
    }

    private void open() {
        window = new JDialog(IJ.getInstance(), "RRS Set-up");
        window.setDefaultCloseOperation(WindowConstants.DO_NOTHING_ON_CLOSE);
        window.addWindowListener(new WindowAdapter() {
            @Override
            public void windowClosing(WindowEvent event) {
                isCancelled = true;
            }
        });
        window.getRootPane().registerKeyboardAction(
                event -> isCancelled = true,
                KeyStroke.getKeyStroke(KeyEvent.VK_ESCAPE, 0),
                JComponent.WHEN_IN_FOCUSED_WINDOW);
    }

    private static int width() {
        return WIDTH_IN_LETTERS * new JLabel().getFont().getSize();
    }
}
