  <labeling type="simple">
    <settings>
      <text-style fieldName=$label isExpression="1" fontSize="8" fontSizeUnit="Point"
                  textColor="40,40,40,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM"
                     bufferColor="255,255,255,255" bufferOpacity="1"/>
      </text-style>
      <placement placement="2" placementFlags="$flags" dist="$distance" distUnits="MM"/>
      <rendering scaleVisibility="1" scaleMin="0" scaleMax="$scale" drawLabels="1"/>
    </settings>
  </labeling>
