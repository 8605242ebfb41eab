"""The forms in which a block's scatter matrices are held, each as cheap as its structure allows."""
