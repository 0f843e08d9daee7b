<?xml version="1.0" encoding="UTF-8"?>
<?go a ?><!-- b --><e v='"&#9;&lt;
'>é&amp;&#xD;<![CDATA[<&>]]><!--c--><?go?>&#x1D11E;</e><!-- d -->
